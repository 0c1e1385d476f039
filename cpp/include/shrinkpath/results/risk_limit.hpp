#pragma once

#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/predict.hpp"

// The risk sets of a Cox fit that separates.
//
// Along a ray to infinity, a row's linear predictor is its finite part plus an ever larger multiple
// of its level, which is x . ray. In the limit each risk set keeps only its rows of the highest
// level, which is that of its events. Among those, the finite part holds as in any fit.
namespace shrinkpath::detail {

/// A ray has a largest entry of one per standard deviation, so levels this close differ by
/// rounding.
constexpr double level_rounding = 1e-6;

/// A row for the finite coefficients, with dropped ones as 0, and then one for each ray.
inline RowMatrix finite_part_and_rays(const Coefficients& all) {
    const auto finite = all.finite.head(all.size()).array();
    RowMatrix coef_rows(1 + all.rays.cols(), all.size());
    coef_rows.row(0) = finite.isNaN().select(0, finite);
    coef_rows.bottomRows(all.rays.cols()) = all.rays.topRows(all.size()).transpose();
    return coef_rows;
}

/// For each row: the finite part of its linear predictor, and then its level on each ray.
inline Matrix link_and_levels(const FeatureData& x, const Eigen::Ref<const RowMatrix>& coef_rows,
                              const Vector& offset, Context& context) {
    Matrix values = linear_predictor(x, coef_rows, Vector::Zero(coef_rows.rows()), {}, context);
    if (offset.size() == 0) return values;
    require_one_per_row(offset.size(), x.rows(), "offset");
    require_finite(offset, "offset");
    values.col(0) += offset;
    return values;
}

/// From `link_and_levels`: finite linear predictors that give the risk sets of the limit, since
/// each level lies so far below the next that its rows have no share of the risk.
inline Vector limiting_link(const TableRef& link) {
    Vector eta = link.col(0);
    if (link.cols() == 1 || eta.size() == 0) return eta;
    constexpr double far_behind = 500;
    const double gap = far_behind + eta.maxCoeff() - eta.minCoeff();
    const auto level = link.col(1);
    Indices order = first_indices(eta.size());
    std::sort(order.begin(), order.end(), [&](Index a, Index b) { return level[a] > level[b]; });
    for (Index at = 1, rank = 0; at < eta.size(); ++at) {
        rank += level[order[at - 1]] - level[order[at]] > level_rounding;
        eta[order[at]] -= gap * double(rank);
    }
    return eta;
}

}  // namespace shrinkpath::detail
