#pragma once

#include "shrinkpath/sources/median.hpp"
#include "shrinkpath/sources/source.hpp"

// The paper's rules for classing a row without its stratum. Each training stratum gives the
// threshold, among its own linear predictors, above which calling rows cases errs least.
namespace shrinkpath::detail {

/// Of equally good thresholds, the highest.
inline double best_threshold(const double* eta, const double* y, Index n, Index m,
                             std::vector<std::pair<double, double>>& ranked) {
    if (m == 1) {
        double highest_control = -infinity;
        for (Index i = 0; i < n; ++i)
            highest_control =
                std::max(highest_control, eta[i] - y[i] * std::numeric_limits<double>::max());
        return highest_control;
    }
    ranked.resize(n);
    for (Index i = 0; i < n; ++i) ranked[i] = {eta[i], y[i]};
    // Calling no row a case makes m errors, so calling more than 2 m cannot do better.
    const Index depth = std::min(n, 2 * m + 1);
    std::nth_element(ranked.begin(), ranked.begin() + depth - 1, ranked.end(), std::greater<>());
    std::sort(ranked.begin(), ranked.begin() + depth, std::greater<>());
    double threshold = ranked[0].first, gain = 0, best_gain = 0;
    for (Index i = 1; i < depth; ++i) {
        gain += 2 * ranked[i - 1].second - 1;
        if (gain <= best_gain || ranked[i].first == ranked[i - 1].first) continue;
        best_gain = gain;
        threshold = ranked[i].first;
    }
    return threshold;
}

/// The best threshold of each stratum of some rows.
class StratumThresholds {
  public:
    StratumThresholds(Observations rows, const VectorRef& y)
        : rows_(std::move(rows)),
          y_(y),
          strata_(rows_.response->strata()),
          weights_(strata_.count),
          cases_(strata_.count) {
        for (Index k = 0; k < strata_.count; ++k) {
            weights_[k] = rows_.weights ? rows_.weights[strata_[k].begin] : 1;
            for (Index i = strata_[k].begin; i < strata_[k].end; ++i) cases_[k] += y[i] == 1;
        }
    }

    /// A row per stratum: its weight, and then its threshold at each point.
    Matrix table(const PackedPoints& points, Context& context) const {
        Matrix all(strata_.count, 1 + points.coef.cols());
        all << weights_, at(points, context);
        return all;
    }

    /// Goes by batches of points, to hold few thresholds at a time.
    Thresholds pooled(const PackedPoints& points, Context& context) const {
        const Index count = points.coef.cols(), threads = free_threads(context);
        const Index batch = std::clamp(most_predictors_at_once / strata_.count, Index(1),
                                       (count + threads - 1) / threads);
        const double operations = double(points.coef.size()) * rows_.design->column_size();
        const double weight = sum_of(weights_.data(), strata_.count);
        Thresholds result{Vector(count), Vector(count)};
        parallel_for(context, (count + batch - 1) / batch, operations, [&](Index b) {
            const Index first = b * batch, size = std::min(batch, count - first);
            const Matrix found = at(
                {points.columns, points.coef.middleCols(first, size), Vector::Zero(size)}, context);
            for (Index m = 0; m < size; ++m) {
                result.mean[first + m] = dot(&found(0, m), weights_.data(), strata_.count) / weight;
                result.median[first + m] = weighted_median(&found(0, m), weights_);
            }
        });
        return result;
    }

  private:
    Matrix at(const PackedPoints& points, Context& context) const {
        Matrix found(strata_.count, points.coef.cols());
        std::vector<std::pair<double, double>> ranked;
        for_each_predictor(rows_, points, context, [&](Piece piece, Index m, const double* eta) {
            for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
                const Range own = strata_[k];
                found(k, m) = best_threshold(eta + (own.begin - piece.rows.begin),
                                             y_.data() + own.begin, own.size(), cases_[k], ranked);
            }
        });
        return found;
    }

    Observations rows_;
    VectorRef y_;
    RowRuns strata_;
    Vector weights_;
    Indices cases_;
};

}  // namespace shrinkpath::detail
