#pragma once

#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/data/folds.hpp"

namespace shrinkpath {

/// Times to an event, with a value per row. A row is at risk on (start, stop].
struct Survival {
    Vector stop;
    /// 1 if the row ends in an event, and 0 if it is censored.
    Vector event;
    /// Each may be empty. Without `start`, a row is at risk from the beginning.
    Vector start = {};
    Labels strata = {};
};

/// How events at the same time share their risk set.
enum class Ties { efron, breslow };

namespace detail {

/// Times that differ by no more than this share of their size are tied.
constexpr double time_rounding = 1e-8;

/// The columns of the response of a family with risk sets. Without a start that column is minus
/// infinity, and without strata theirs is -1.
enum SurvivalColumn : Index { event_column, stop_column, start_column, stratum_column };

inline Matrix survival_table(const Survival& y, Index n_rows) {
    require_one_per_row(y.event.size(), n_rows, "the event");
    require_one_per_row(y.stop.size(), n_rows, "the time");
    require_finite(y.stop, "the time");
    Matrix table(n_rows, 4);
    table << y.event, y.stop, Vector::Constant(n_rows, -infinity), Vector::Constant(n_rows, -1);
    if (y.start.size() > 0) {
        require_one_per_row(y.start.size(), n_rows, "the start");
        require_finite(y.start, "the start");
        table.col(start_column) = y.start;
    }
    if (y.strata.size() > 0) {
        require_one_per_row(y.strata.size(), n_rows, "strata");
        const Codes codes = code_labels(y.strata).codes;
        std::copy(codes.begin(), codes.end(), table.col(stratum_column).begin());
    }
    return table;
}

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
