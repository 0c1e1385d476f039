#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/moments/row_summary.hpp"
#include "shrinkpath/results/baseline.hpp"
#include "shrinkpath/results/risk_limit.hpp"
#include "shrinkpath/risk_sets/hazards.hpp"

namespace shrinkpath {
namespace detail {

/// Sets each time's increment of the hazard, for a row at the level of its events, and that level.
inline void find_increments(const RiskSets& sets, const TableRef& link, const double* weights,
                            Baseline& found) {
    const Vector eta = limiting_link(link);
    const Vector increments = find_hazards(sets, eta.data(), weights)->log_increments();
    const Index n_rays = link.cols() - 1;
    found.log_hazard.setConstant(sets.n_times(), -infinity);
    found.levels.setConstant(sets.n_times(), n_rays, infinity);
    for (const Index i : sets.events) {
        if (weights && weights[i] == 0) continue;
        const Index t = sets.event_time[i];
        found.log_hazard[t] = increments[t] + (eta[i] - link(i, 0));
        if (n_rays > 0) found.levels.row(t) = link.row(i).tail(n_rays);
    }
}

/// Makes the increments cumulative. Those of the lowest level so far dwarf all the others.
inline void accumulate_increments(Range times, Baseline& found) {
    Matrix& levels = found.levels;
    for (Index t = times.begin + 1; t < times.end; ++t) {
        const double rise = levels.cols() > 0 ? levels(t, 0) - levels(t - 1, 0) : 0;
        found.log_hazard[t] = rise > level_rounding ? found.log_hazard[t - 1]
                              : rise < -level_rounding
                                  ? found.log_hazard[t]
                                  : log_add(found.log_hazard[t - 1], found.log_hazard[t]);
        if (levels.cols() > 0) levels.row(t) = levels.row(t).cwiseMin(levels.row(t - 1));
    }
}

/// That of row i, just after time t. It is NaN where the rays disagree.
inline double survival_after(const Baseline& baseline, Index t, const TableRef& link, Index i) {
    const Index n_rays = link.cols() - 1;
    Index n_above = 0, n_below = 0;
    for (Index ray = 0; ray < n_rays; ++ray) {
        const double height = link(i, 1 + ray) - baseline.levels(t, ray);
        n_above += height > level_rounding;
        n_below += height < -level_rounding;
    }
    if (n_above + n_below == 0) return std::exp(-std::exp(baseline.log_hazard[t] + link(i, 0)));
    return n_below == n_rays ? 1 : n_above == n_rays ? 0 : not_a_number;
}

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

}  // namespace detail

SHRINKPATH_BODY Baseline baseline(const detail::TableRef& link, const Survival& y,
                                  const Vector& weights, Ties ties) {
    using namespace detail;
    const Matrix table = survival_table(y, link.rows(), weights);
    require(link.size() > 0, "there are no rows");
    for (Index c = 0; c < link.cols(); ++c) require_finite(link.col(c), "the linear predictor");
    check_rows(link.rows(), y.event, weights, Vector());
    make_family(cox_family(ties))->check_response(table.col(event_column));
    const RiskSets sets(table, ties);
    const std::vector<std::int64_t> labels = code_labels(y.strata).labels;
    Baseline found{Eigen::Map<const Labels>(labels.data(), count_of(labels)),
                   Labels(sets.n_strata() + 1), sets.times, Vector(),
                   Vector::Constant(sets.n_strata(), -infinity)};
    std::copy(sets.first_time.begin(), sets.first_time.end(), found.start.begin());
    find_increments(sets, link, data_or_null(weights), found);
    for (Index k = 0; k < sets.n_strata(); ++k) accumulate_increments(sets.times_of(k), found);
    for (Index i = 0; i < link.rows(); ++i)
        found.last_time[sets.stratum[i]] = std::max(found.last_time[sets.stratum[i]], y.stop[i]);
    return found;
}

SHRINKPATH_BODY Matrix hazard_link(const Fit& fit, const Features& x,
                                   const PredictOptions& options) {
    using namespace detail;
    return execute(options, x.detail_data().entries(), [&](Context& context) {
        return link_and_levels(x.detail_data(), finite_part_and_rays(fit.detail_data),
                               options.offset, context);
    });
}

SHRINKPATH_BODY Matrix Baseline::survival(const detail::TableRef& link, const VectorRef& at,
                                          const Labels& of_rows, const Execution& execution) const {
    using namespace detail;
    require_finite(at, "times");
    require(start.size() == last_time.size() + 1 && start[0] == 0 &&
                start.tail(1)[0] == times.size() && std::is_sorted(start.begin(), start.end()) &&
                log_hazard.size() == times.size() &&
                (levels.cols() == 0 || levels.rows() == times.size()) &&
                last_time.size() == std::max(strata.size(), Index(1)),
            "the parts of this baseline do not fit together");
    require(link.cols() == 1 + levels.cols(), "the link has ", link.cols(),
            " column(s), and the one that the baseline was made from had ", 1 + levels.cols());
    const Buckets by_stratum(places_of_strata(strata, of_rows, link.rows()), last_time.size());
    require_memory(double(link.rows()) * double(at.size()), "these curves", "ask for fewer times");
    const TimeRounding rounding({times.begin(), times.end()});
    Matrix values(link.rows(), at.size());
    const auto write = [&](Index k, Index c) {
        const double slack = rounding.at(at[c]);
        const Index t =
            std::upper_bound(times.data() + start[k], times.data() + start[k + 1], at[c] + slack) -
            times.data();
        for (Index place = by_stratum.start[k]; place < by_stratum.start[k + 1]; ++place) {
            const Index i = by_stratum.items[place];
            values(i, c) = at[c] - slack > last_time[k] || std::isnan(link(i, 0)) ? not_a_number
                           : t == start[k] ? 1
                                           : survival_after(*this, t - 1, link, i);
        }
    };
    execute(execution, 0, [&](Context& context) {
        constexpr Index values_per_checkpoint = 10000;
        for (Index k = 0, written = 0; k < last_time.size(); ++k) {
            const Index n_rows = by_stratum.start[k + 1] - by_stratum.start[k];
            for (Index c = 0; n_rows > 0 && c < at.size(); ++c) {
                write(k, c);
                if ((written += n_rows) < values_per_checkpoint) continue;
                context.checkpoint();
                written = 0;
            }
        }
    });
    return values;
}

}  // namespace shrinkpath
