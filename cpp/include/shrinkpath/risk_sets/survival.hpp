#pragma once

#include <optional>

#include "shrinkpath/folds/folds.hpp"
#include "shrinkpath/matrices/checks.hpp"

namespace shrinkpath {

/// Times to an event, with a value per row. A row is at risk on (start, stop].
struct Survival {
    Vector stop;
    /// 1 if the row ends in an event, and 0 if it is censored. With a `cause`, it is a code.
    Vector event;
    /// Each may be empty. Without `start`, a row is at risk from the beginning.
    Vector start = {};
    Labels strata = {};
    /// For Fine and Gray's (1999) model: the code of the event. 0 is censored, and the others
    /// compete.
    std::optional<Index> cause = {};
};

/// How events at the same time share their risk set. Under `efron` a row is one event whatever its
/// weight, as in R. Under `efron_of_copies` it is as many as its weight, which is what a fit with
/// frequency weights takes `efron` to mean.
enum class Ties { efron, breslow, efron_of_copies };

namespace detail {

/// How far apart two times may be and still be tied: 1e-8 of the range of the events' times, so
/// that it does not matter where time has its 0, or else the last few bits of the times themselves.
/// The range is between the quartiles, since a long tail would tie the earliest events.
class TimeRounding {
  public:
    explicit TimeRounding(std::vector<double> event_times) {
        if (!std::is_sorted(event_times.begin(), event_times.end()))
            std::sort(event_times.begin(), event_times.end());
        event_times.erase(std::unique(event_times.begin(), event_times.end()), event_times.end());
        const Index n = count_of(event_times);
        if (n > 0) range_ = event_times[n - 1 - n / 4] - event_times[n / 4];
    }

    double at(double time) const {
        return std::max(share_of_range * range_, share_of_size * std::abs(time));
    }

  private:
    static constexpr double share_of_range = 1e-8, share_of_size = 64 * epsilon;
    double range_ = 0;
};

/// The columns of the response of a family with risk sets. Without a start that column is minus
/// infinity, and without strata theirs is -1. The last two are there only with a cause: whether
/// a row ends in a competing event, and its weight in the estimate of the censoring.
enum SurvivalColumn : Index {
    event_column,
    stop_column,
    start_column,
    stratum_column,
    competing_column,
    weight_column
};

inline Index count_distinct(Vector values) {
    std::sort(values.begin(), values.end());
    return std::unique(values.begin(), values.end()) - values.begin();
}

inline void check_causes(const Survival& y) {
    require(*y.cause > 0, "cause must be the code of an event, from 1 up, not ", *y.cause,
            "; 0 means censored");
    require(
        y.start.size() == 0,
        "Fine and Gray's model follows everyone from time 0, so cause cannot have late entry or "
        "start-stop rows; model the hazard of one cause instead, with status == ",
        *y.cause, " as the event");
    require_finite(y.event, "the status");
    const auto wrong = std::find_if(y.event.begin(), y.event.end(), [](double status) {
        return status < 0 || status != std::floor(status);
    });
    constexpr double many_codes = 20;
    const char* order = "; the time comes first, and then the status";
    if (wrong != y.event.end())
        fail("the status must be 0 or the code of an event, from 1 up, but it holds ", *wrong,
             order);
    if (!(y.event.array() > many_codes).any()) return;
    const Index n_codes = count_distinct(y.event);
    require(double(n_codes) <= many_codes || n_codes <= count_distinct(y.stop), "the status has ",
            n_codes, " codes, which is more than there are times", order);
}

/// `weights` may be empty.
inline Matrix survival_table(const Survival& y, Index n_rows, const VectorRef& weights) {
    require_one_per_row(y.event.size(), n_rows, "the event");
    require_one_per_row(y.stop.size(), n_rows, "the time");
    require_finite(y.stop, "the time");
    Matrix table(n_rows, 1 + (y.cause ? weight_column : stratum_column));
    table.leftCols(1 + stratum_column) << y.event, y.stop, Vector::Constant(n_rows, -infinity),
        Vector::Constant(n_rows, -1);
    if (y.cause) {
        check_causes(y);
        if (weights.size() > 0) require_one_per_row(weights.size(), n_rows, "weights");
        for (Index i = 0; i < n_rows; ++i) {
            table(i, event_column) = y.event[i] == double(*y.cause);
            table(i, competing_column) = y.event[i] != double(*y.cause) && y.event[i] != 0;
            table(i, weight_column) = weights.size() > 0 ? weights[i] : 1;
        }
    }
    if (y.start.size() > 0) {
        require_one_per_row(y.start.size(), n_rows, "the start");
        require_finite(y.start, "the start");
        table.col(start_column) = y.start;
    } else if (const Index n_negative = (y.stop.array() < 0).count(); n_negative > 0) {
        fail("the time is negative in ", n_negative, " row(s), down to ", y.stop.minCoeff(),
             ", but follow-up begins at 0; correct those rows or leave them out, or pass "
             "(start, stop, event) if time has another origin");
    }
    if (y.strata.size() > 0) {
        require_one_per_row(y.strata.size(), n_rows, "strata");
        const Codes codes = code_labels(y.strata).codes;
        std::copy(codes.begin(), codes.end(), table.col(stratum_column).begin());
    }
    return table;
}

inline bool has_cause(const TableRef& response) { return response.cols() > competing_column; }

inline bool has_starts(const TableRef& response) {
    return response.cols() > start_column && response.rows() > 0 &&
           response(0, start_column) > -infinity;
}

/// One person may have several start-stop rows. `what` takes its units to be independent.
inline void require_whole_people(bool has_start_stop_rows, bool has_clusters, const char* what) {
    require(!has_start_stop_rows || has_clusters, "with start-stop rows, ", what,
            " needs cluster, so that a person's rows stay together; pass the column of ids");
}

}  // namespace detail
}  // namespace shrinkpath
