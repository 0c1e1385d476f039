#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/data/hazards.hpp"
#include "shrinkpath/data/row_summary.hpp"
#include "shrinkpath/results/baseline.hpp"

namespace shrinkpath {

SHRINKPATH_BODY Baseline baseline(const VectorRef& link, const Survival& y, const Vector& weights,
                                  Ties ties) {
    using namespace detail;
    const Matrix table = survival_table(y, link.size());
    require(link.size() > 0, "there are no rows");
    require_finite(link, "the linear predictor");
    check_rows(link.size(), y.event, weights, Vector());
    require(((y.event.array() == 0) || (y.event.array() == 1)).all(), "the event must be 0 or 1");
    const RiskSets sets(table, ties);
    const std::vector<std::int64_t> labels = code_labels(y.strata).labels;
    Baseline found{Eigen::Map<const Labels>(labels.data(), count_of(labels)),
                   Labels(sets.n_strata() + 1), sets.times,
                   find_hazards(sets, link.data(), data_or_null(weights))->log_increments(),
                   Vector::Constant(sets.n_strata(), -infinity)};
    std::copy(sets.first_time.begin(), sets.first_time.end(), found.start.begin());
    for (Index k = 0; k < sets.n_strata(); ++k) {
        for (Index t = sets.first_time[k] + 1; t < sets.first_time[k + 1]; ++t)
            found.log_hazard[t] = log_add(found.log_hazard[t - 1], found.log_hazard[t]);
    }
    for (Index i = 0; i < link.size(); ++i)
        found.last_time[sets.stratum[i]] = std::max(found.last_time[sets.stratum[i]], y.stop[i]);
    return found;
}

SHRINKPATH_BODY Matrix Baseline::survival(const VectorRef& link, const VectorRef& at,
                                          const Labels& of_rows) const {
    using namespace detail;
    require_finite(at, "times");
    require(start.size() == last_time.size() + 1 && start[0] == 0 &&
                start.tail(1)[0] == times.size() && std::is_sorted(start.begin(), start.end()) &&
                log_hazard.size() == times.size() &&
                last_time.size() == std::max(strata.size(), Index(1)),
            "the parts of this baseline do not fit together");
    require((strata.size() > 0) == (of_rows.size() > 0) || link.size() == 0,
            strata.size() > 0 ? "each stratum has its own baseline, so pass strata"
                              : "this baseline has no strata");
    if (of_rows.size() > 0) require_one_per_row(of_rows.size(), link.size(), "strata");
    require_memory(double(link.size()) * double(at.size()), "these curves", "ask for fewer times");
    Matrix values(link.size(), at.size());
    for (Index i = 0; i < link.size(); ++i) {
        const Index k =
            strata.size() > 0
                ? std::lower_bound(strata.begin(), strata.end(), of_rows[i]) - strata.begin()
                : 0;
        require(strata.size() == 0 || (k < strata.size() && strata[k] == of_rows[i]), "row ", i,
                " is in a stratum that the baseline did not see");
        for (Index c = 0; c < at.size(); ++c) {
            const double latest = at[c] + time_rounding * std::abs(at[c]);
            const Index t =
                std::upper_bound(times.data() + start[k], times.data() + start[k + 1], latest) -
                times.data();
            values(i, c) =
                at[c] - time_rounding * std::abs(at[c]) > last_time[k] || std::isnan(link[i])
                    ? not_a_number
                : t == start[k] ? 1
                                : std::exp(-std::exp(log_hazard[t - 1] + link[i]));
        }
    }
    return values;
}

}  // namespace shrinkpath
