#include <tuple>

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/moments/row_summary.hpp"
#include "shrinkpath/results/baseline_lookup.hpp"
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

/// The cumulative hazard of row i, just after time t. It is NaN where the rays disagree.
inline double hazard_after(const Baseline& baseline, Index t, const TableRef& link, Index i) {
    const Index n_rays = link.cols() - 1;
    Index n_above = 0, n_below = 0;
    for (Index ray = 0; ray < n_rays; ++ray) {
        const double height = link(i, 1 + ray) - baseline.levels(t, ray);
        n_above += height > level_rounding;
        n_below += height < -level_rounding;
    }
    if (n_above + n_below == 0) return std::exp(baseline.log_hazard[t] + link(i, 0));
    return n_below == n_rays ? 0 : n_above == n_rays ? infinity : not_a_number;
}

/// Null weights are 1.
inline void count_at_risk(const RiskSets& sets, const double* weights, bool has_copies,
                          Baseline& found) {
    std::vector<std::tuple<std::int32_t, double, double>> changes;
    Vector at_risk = Vector::Zero(sets.n_strata());
    for (Index i = 0; i < sets.n_rows(); ++i) {
        const double count = !weights ? 1 : has_copies ? weights[i] : weights[i] > 0;
        if (sets.start[i] > -infinity) {
            changes.emplace_back(sets.stratum[i], sets.start[i], count);
        } else {
            at_risk[sets.stratum[i]] += count;
        }
        changes.emplace_back(sets.stratum[i], sets.stop[i], -count);
    }
    std::sort(changes.begin(), changes.end());
    std::vector<double> times, counts;
    found.count_start.setZero(sets.n_strata() + 1);
    for (const auto& [k, time, change] : changes) {
        const bool is_first = found.count_start[k + 1] == 0;
        if (is_first || time > times.back()) {
            times.push_back(time);
            counts.push_back(at_risk[k]);
            found.count_start[k + 1] = count_of(times);
        }
        at_risk[k] += change;
    }
    found.count_times = Eigen::Map<const Vector>(times.data(), count_of(times));
    found.counts = Eigen::Map<const Vector>(counts.data(), count_of(counts));
}

SHRINKPATH_BODY Matrix hazard_link_of(const Coefficients& fit, const FeatureData& x,
                                      const Vector& offset, const Execution& execution) {
    return execute(execution, x.entries(), [&](Context& context) {
        return link_and_levels(x, finite_part_and_rays(fit), offset, context);
    });
}

}  // namespace detail

SHRINKPATH_BODY Baseline baseline(const detail::TableRef& link, const Survival& y,
                                  const Vector& weights, Ties ties, WeightType weight_type) {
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
    count_at_risk(sets, data_or_null(weights),
                  weight_type == WeightType::frequency || ties == Ties::efron_of_copies, found);
    return found;
}

SHRINKPATH_BODY Matrix hazard_link(const Fit& fit, const Features& x,
                                   const PredictOptions& options) {
    return detail::hazard_link_of(fit.detail_data, x.detail_data(), options.offset, options);
}

SHRINKPATH_BODY Matrix Baseline::cumulative_hazard(const detail::TableRef& link,
                                                   const VectorRef& at, const Labels& of_rows,
                                                   const Execution& execution) const {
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
    const BaselineTimes lookup(*this);
    Matrix values(link.rows(), at.size());
    const auto write = [&](Index k, Index c) {
        const Index t = lookup.last_event(k, at[c]);
        const bool is_past = lookup.is_past_follow_up(k, at[c]);
        for (Index place = by_stratum.start[k]; place < by_stratum.start[k + 1]; ++place) {
            const Index i = by_stratum.items[place];
            values(i, c) = is_past || std::isnan(link(i, 0)) ? not_a_number
                           : t < 0                           ? 0
                                                             : hazard_after(*this, t, link, i);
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

SHRINKPATH_BODY Matrix Baseline::survival(const detail::TableRef& link, const VectorRef& at,
                                          const Labels& of_rows, const Execution& execution) const {
    Matrix values = cumulative_hazard(link, at, of_rows, execution);
    for (Index e = 0; e < values.size(); ++e) values(e) = std::exp(-values(e));
    return values;
}

SHRINKPATH_BODY Matrix Baseline::risk(const detail::TableRef& link, const VectorRef& at,
                                      const Labels& of_rows, const Execution& execution) const {
    Matrix values = cumulative_hazard(link, at, of_rows, execution);
    for (Index e = 0; e < values.size(); ++e) values(e) = -std::expm1(-values(e));
    return values;
}

SHRINKPATH_BODY Matrix Baseline::at_risk(const VectorRef& at) const {
    using namespace detail;
    require_finite(at, "times");
    require(count_start.size() == last_time.size() + 1 && count_start[0] == 0 &&
                count_start.tail(1)[0] == counts.size() && count_times.size() == counts.size() &&
                std::is_sorted(count_start.begin(), count_start.end()),
            "the parts of this baseline do not fit together");
    const BaselineTimes lookup(*this);
    Matrix numbers(last_time.size(), at.size());
    for (Index k = 0; k < numbers.rows(); ++k) {
        const double *all = count_times.data(), *end = all + count_start[k + 1];
        for (Index c = 0; c < at.size(); ++c) {
            const double* next =
                std::lower_bound(all + count_start[k], end, at[c] - lookup.slack(at[c]));
            numbers(k, c) = next == end ? 0 : counts[next - all];
        }
    }
    return numbers;
}

}  // namespace shrinkpath
