#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/data/folds.hpp"
#include "shrinkpath/data/sparse_design.hpp"
#include "shrinkpath/loss/binomial.hpp"
#include "shrinkpath/loss/moment_loss.hpp"
#include "shrinkpath/loss/packed_points.hpp"

namespace shrinkpath {

/// How held-out rows are scored. `misclassified` is Python's "class".
enum class Measure { mse, mae, deviance, misclassified, auc };

inline const char* name_of(Measure measure) {
    constexpr const char* names[] = {"mse", "mae", "deviance", "class", "auc"};
    return names[int(measure)];
}

namespace detail {

/// The weighted squared error of each point on the rows behind `sums`, without reading them.
inline Vector squared_errors(MomentSums sums, const PackedPoints& points) {
    mirror_lower(sums.cross);
    const Matrix product = times_columns(sums.cross, points.columns, points.coef);
    const Vector mean = sums.mean(), used = gather(mean, points.columns);
    Vector totals(points.coef.cols());
    for (Index m = 0; m < totals.size(); ++m) {
        const double bias = mean[sums.size() - 1] - points.intercept[m] -
                            dot(used.data(), points.coef.data() + m * used.size(), used.size());
        const double spread =
            residual_squares(sums.cross, points.columns, points.coef.col(m), product.col(m));
        totals[m] = std::max(spread, 0.0) + sums.weight * square(bias);
    }
    return totals;
}

/// The weighted area under the ROC curve, in which a tie counts half.
inline double area_under_curve(const VectorRef& eta, const Vector& y, const Vector& weights) {
    std::vector<std::pair<double, Index>> ranked(eta.size());
    for (Index i = 0; i < eta.size(); ++i) ranked[i] = {eta[i], i};
    std::sort(ranked.begin(), ranked.end());
    double area = 0, events = 0, others = 0;
    for (Index i = 0, end = 0; i < eta.size(); i = end) {
        double tied_events = 0, tied_others = 0;
        for (end = i; end < eta.size() && !(ranked[end].first > ranked[i].first); ++end) {
            const Index row = ranked[end].second;
            tied_events += weights[row] * y[row];
            tied_others += weights[row] * (1 - y[row]);
        }
        area += tied_events * (others + tied_others / 2);
        events += tied_events;
        others += tied_others;
    }
    return area / (events * others);
}

/// One fold's rows, for scoring.
class HeldOutRows {
  public:
    /// `weights` and `offset` may be empty.
    HeldOutRows(const FeatureData& x, const Indices& rows, const VectorRef& y,
                const VectorRef& weights, const VectorRef& offset)
        : design_(make_design(x.take_rows(rows))),
          y_(gather(y, rows)),
          weights_(weights.size() > 0 ? gather(weights, rows) : Vector::Ones(y_.size())),
          offset_(offset.size() > 0 ? gather(offset, rows) : Vector::Zero(y_.size())) {}

    /// Each point's score times the rows' weight, so that all but the AUC add across chunks.
    Vector totals(const PackedPoints& points, Measure measure, Context& context) const {
        if (y_.size() == 0) return Vector::Zero(points.coef.cols());
        if (measure == Measure::auc)
            return areas(points, context) * sum_of(weights_.data(), y_.size());
        Vector sums = Vector::Zero(points.coef.cols()), loss, unused;
        for_each_prediction(
            *design_, points, {0, y_.size()}, context, [&](Range rows, Matrix& eta) {
                const Index n = rows.size();
                const auto y = y_.segment(rows.begin, n).array();
                eta.colwise() += offset_.segment(rows.begin, n);
                loss.resize(n);
                unused.resize(n);
                double saturated = 0;
                for (Index i = 0; measure == Measure::deviance && i < n; ++i) {
                    saturated += weights_[rows.begin + i] * saturated_loglik(y[i]);
                }
                for (Index m = 0; m < eta.cols(); ++m) {
                    if (measure == Measure::mse) loss = (eta.col(m).array() - y).square();
                    if (measure == Measure::mae) loss = (eta.col(m).array() - y).abs();
                    if (measure == Measure::misclassified)
                        loss = (eta.col(m).array() > 0).select(1 - y, y);
                    if (measure == Measure::deviance) {
                        run_kernel<BernoulliKernel>(&eta(0, m), 0.0, &y_[rows.begin], n,
                                                    loss.data(), unused.data(), unused.data());
                    }
                    const double total = dot(loss.data(), &weights_[rows.begin], n);
                    sums[m] += measure == Measure::deviance ? 2 * (total + saturated) : total;
                }
            });
        return sums;
    }

    /// Rows by `some` points, without the intercept, which changes no rank and could blur ties.
    Matrix ranking_scores(const PackedPoints& points, Range some, Context& context) const {
        const PackedPoints part{points.columns, points.coef.middleCols(some.begin, some.size()),
                                Vector::Zero(some.size())};
        Matrix scores(y_.size(), some.size());
        for_each_prediction(*design_, part, {0, y_.size()}, context,
                            [&](Range rows, const Matrix& eta) {
                                scores.middleRows(rows.begin, rows.size()) = eta;
                            });
        return scores.colwise() + offset_;
    }

  private:
    Vector areas(const PackedPoints& points, Context& context) const {
        const Index count = points.coef.cols(), batch = 1 + 4000000 / y_.size();
        Vector result(count);
        for (Index first = 0; first < count; first += batch) {
            const Matrix scores =
                ranking_scores(points, {first, std::min(first + batch, count)}, context);
            for (Index m = 0; m < scores.cols(); ++m) {
                context.checkpoint();
                result[first + m] = area_under_curve(scores.col(m), y_, weights_);
            }
        }
        return result;
    }

    std::shared_ptr<const Design> design_;
    Vector y_, weights_, offset_;
};

/// The points of each penalty's path without each fold.
using FoldPoints = std::vector<std::vector<PackedPoints>>;

/// Per penalty, folds by lambdas: what `scorer_for(fold)` makes of that fold's points.
template <class ScorerMaker>
std::vector<Matrix> score_folds(const FoldPoints& points, const ScorerMaker& scorer_for,
                                Context& context) {
    std::vector<Matrix> totals;
    const Index n_folds = count_of(points[0]);
    if (n_folds == 0) return totals;
    for (const auto& penalty : points) totals.emplace_back(n_folds, penalty[0].coef.cols());
    parallel_for(context, n_folds, [&](Index fold) {
        const auto score = scorer_for(fold);
        for (Index k = 0; k < count_of(points); ++k) totals[k].row(fold) = score(points[k][fold]);
    });
    return totals;
}

inline std::vector<Matrix> score_moments(const FoldSums& folds, const FoldPoints& points,
                                         Context& context) {
    const auto scorer_for = [&](Index fold) {
        return
            [&folds, fold](const PackedPoints& some) { return squared_errors(folds[fold], some); };
    };
    return score_folds(points, scorer_for, context);
}

inline std::vector<Matrix> score_rows(const FeatureData& x, const VectorRef& y,
                                      const VectorRef& weights, const VectorRef& offset,
                                      const Codes& folds, Measure measure, const FoldPoints& points,
                                      Context& context) {
    const Buckets members(folds, count_of(points[0]));
    const FeatureData rows = x.sparse() ? FeatureData{x.sparse()->stored_by_rows(true), x.name} : x;
    const auto scorer_for = [&](Index fold) {
        return [held = HeldOutRows(rows, members[fold], y, weights, offset), measure,
                &context](const PackedPoints& some) { return held.totals(some, measure, context); };
    };
    return score_folds(points, scorer_for, context);
}

}  // namespace detail
}  // namespace shrinkpath
