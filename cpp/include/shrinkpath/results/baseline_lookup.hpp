#pragma once

#include "shrinkpath/results/baseline.hpp"

// Where a row's stratum and a time lie in a `Baseline`.
namespace shrinkpath::detail {

/// For each row, the place of its stratum among the baseline's.
inline Codes places_of_strata(const Labels& strata, const Labels& of_rows, Index n_rows) {
    require((strata.size() > 0) == (of_rows.size() > 0) || n_rows == 0,
            strata.size() > 0 ? "each stratum has its own baseline, so pass strata"
                              : "this baseline has no strata");
    if (of_rows.size() > 0) require_one_per_row(of_rows.size(), n_rows, "strata");
    Codes places(n_rows);
    for (Index i = 0; i < of_rows.size(); ++i) {
        const auto at = std::lower_bound(strata.begin(), strata.end(), of_rows[i]);
        require(at != strata.end() && *at == of_rows[i], "row ", i,
                " is in a stratum that the baseline did not see");
        places[i] = std::int32_t(at - strata.begin());
    }
    return places;
}

/// It reads a time as the fit read its own, so one that differs by rounding is the same.
class BaselineTimes {
  public:
    /// The `baseline` must outlive it.
    explicit BaselineTimes(const Baseline& baseline)
        : baseline_(baseline), rounding_({baseline.times.begin(), baseline.times.end()}) {}

    double slack(double time) const { return rounding_.at(time); }

    bool is_past_follow_up(Index k, double time) const {
        return time - slack(time) > baseline_.last_time[k];
    }

    /// The place of stratum k's last event up to that time, or -1.
    Index last_event(Index k, double time) const {
        const double* all = baseline_.times.data();
        const Index first = baseline_.start[k],
                    end = std::upper_bound(all + first, all + baseline_.start[k + 1],
                                           time + slack(time)) -
                          all;
        return end > first ? end - 1 : -1;
    }

  private:
    const Baseline& baseline_;
    TimeRounding rounding_;
};

}  // namespace shrinkpath::detail
