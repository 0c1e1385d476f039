#pragma once

#include <functional>

#include "shrinkpath/performance/performance.hpp"
#include "shrinkpath/performance/ranks.hpp"

namespace shrinkpath::detail {

/// What the points of a calibration curve are means of, which decides their intervals.
enum class MeanOf { measurements, amounts, counts, events };

/// The mean outcome of a group of rows.
struct GroupMean {
    Statistic mean;
    /// Each row's influence if its outcome were a standard deviation off, per unit of the variance
    /// function. It gives the variance of a group without events, and is empty if it is not known.
    Values nominal_influence = {};
};

inline GroupMean group_mean(const Values& outcomes, const Values& weights) {
    return {mean_of(outcomes, weights), weights / weights.sum()};
}

/// Collects the measures and calibration curves of a `Performance`.
class PerformanceReport {
  public:
    /// In outer folds every row is trained on as well as scored, which the influence of a row on
    /// the scores alone leaves out. Where a model has little to learn, that is half of the
    /// variance.
    PerformanceReport(Units units, Index n_rows, bool is_in_folds)
        : units_(std::move(units)), n_units_(units_.count(n_rows)), factor_(is_in_folds ? 2 : 1) {}

    double n_units() const { return n_units_; }

    void add(const char* measure, Estimate estimate, IntervalKind kind, Index curve = -1) {
        names_.emplace_back(measure);
        measures_.push_back({estimate, kind, curve});
    }

    void add(const char* measure, const Statistic& statistic, IntervalKind kind, Index curve = -1) {
        add(measure, units_.estimate(statistic), kind, curve);
    }

    /// A point for each group of like predictions. `observe` gives the mean outcome of its rows.
    void add_curve(Index curve, const Ranking& ranking, const Values& predicted,
                   const Values& weights, MeanOf outcomes,
                   const std::function<GroupMean(const Indices&)>& observe) {
        constexpr double most_groups = 10, least_units_in_group = 20;
        const Index count = Index(std::clamp(n_units_ / least_units_in_group, 2.0, most_groups));
        for (const Indices& rows : ranking.groups(weights, count)) {
            const Values own = gather(weights.matrix(), rows);
            predicted_.push_back(gather(predicted.matrix(), rows).dot(own.matrix()) / own.sum());
            points_.push_back(point_of(observe(rows), units_.take(rows), outcomes, curve));
        }
    }

    /// The same for outcomes that are known in every row.
    void add_curve(Index curve, const Ranking& ranking, const Values& predicted,
                   const Values& weights, MeanOf outcomes, const Values& observed) {
        add_curve(curve, ranking, predicted, weights, outcomes, [&](const Indices& rows) {
            return group_mean(gather(observed.matrix(), rows), gather(weights.matrix(), rows));
        });
    }

    Performance result() const {
        Performance found{estimates_of(measures_), names_, curves_of(measures_)};
        found.calibration = {curves_of(points_),
                             Eigen::Map<const Vector>(predicted_.data(), count_of(predicted_)),
                             estimates_of(points_)};
        found.n_units = n_units_;
        return found;
    }

  private:
    struct Entry {
        Estimate estimate;
        IntervalKind kind;
        Index curve;
        /// If the truth lies d above the estimate, the variance is larger by rise d + bend d^2.
        double rise = 0, bend = 0;
    };

    /// A group often has few events or none, so its interval is Wilson's (1927): the means m that
    /// are within t errors of the estimate, where the variance is a dispersion times m (1 - m), or
    /// times m for counts. The group's own variance gives that dispersion.
    static Entry point_of(const GroupMean& group, const Units& units, MeanOf outcomes,
                          Index curve) {
        Estimate found = units.estimate(group.mean);
        if (outcomes == MeanOf::measurements) return {found, IntervalKind::wald, curve};
        if (outcomes == MeanOf::amounts) return {found, IntervalKind::log, curve};
        const double bound = outcomes == MeanOf::events, m = found.value;
        const double nominal = group.nominal_influence.size() > 0
                                   ? units.estimate({m, group.nominal_influence}).variance
                                   : not_a_number;
        double dispersion =
            m * (1 - bound * m) > 0 ? found.variance / (m * (1 - bound * m)) : nominal;
        // Where the rows with the largest weights have no event, their own variance is too small.
        if (outcomes == MeanOf::events && units.are_rows() && nominal > dispersion) {
            dispersion = nominal;
            found.variance = dispersion * m * (1 - m);
        }
        if (!std::isnan(found.df)) found.df = units.count(group.mean.influence.size()) - 1;
        return {found, IntervalKind::fieller, curve, dispersion * (1 - 2 * bound * m),
                -dispersion * bound};
    }

    static Labels curves_of(const std::vector<Entry>& entries) {
        return Labels::NullaryExpr(count_of(entries), [&](Index k) { return entries[k].curve; });
    }

    Estimates estimates_of(const std::vector<Entry>& entries) const {
        const Vector unknown = Vector::Constant(count_of(entries), not_a_number);
        Estimates found{unknown, unknown, unknown, unknown};
        found.interval_parts.setZero(count_of(entries), 3);
        for (Index k = 0; k < count_of(entries); ++k) {
            const Estimate& own = entries[k].estimate;
            found.coef[k] = own.value;
            found.se[k] = std::sqrt(factor_ * own.variance);
            found.df[k] = own.df;
            found.interval_kinds.push_back(entries[k].kind);
            if (entries[k].kind == IntervalKind::fieller) {
                found.interval_parts.row(k) << -factor_ * entries[k].rise / 2,
                    factor_ * entries[k].bend, 0;
            }
            // A sample that lacks the rare large counts has a low estimate and a small error too.
            // So the hull adds an interval that is shifted by Johnson's (1978) term for skewness,
            // (2 z^2 + 1) / 6 at z = 2.
            constexpr double shift = 1.5;
            if (entries[k].kind != IntervalKind::hull) continue;
            found.interval_parts.row(k) << own.value + shift * own.skewness * found.se[k],
                found.se[k], own.df;
        }
        return found;
    }

    Units units_;
    double n_units_, factor_;
    std::vector<std::string> names_;
    std::vector<Entry> measures_, points_;
    std::vector<double> predicted_;
};

}  // namespace shrinkpath::detail
