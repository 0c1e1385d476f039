#pragma once

#include "shrinkpath/core/types.hpp"

// What a path asks of the data, and the answer. Both are in the design's own units, and every
// part of an answer merges across slices of rows, chunks or machines.
namespace shrinkpath::detail {

enum class Gradient { none, on_columns, all };

/// Which curvature is wanted: the loss's own, or the bound that holds at every point.
enum class Curvature { none, local, bound };

struct Request {
    /// The fold that is left out, or -1. With `held_out`, only that fold is used instead.
    Index fold = -1;
    bool held_out = false;

    /// The points: coefficients on the sorted `columns` (by points), and intercepts.
    Indices columns;
    Matrix coef;
    Vector intercept;
    Gradient gradient = Gradient::on_columns;
    /// Whether `residual_squares` and `saturated` are wanted.
    bool diagnostics = false;
    /// A step on `columns` and the intercept whose `reach` is wanted; may be empty.
    Vector direction;
    /// Whether the first point's residuals are wanted. Only data in memory can give them.
    bool residuals = false;

    Curvature curvature = Curvature::none;
    Index curvature_point = 0;
    Indices curvature_columns;
    /// A weight per row instead of a matrix. Only data in memory can give that.
    bool curvature_by_rows = false;

    Index n_points() const { return intercept.size(); }
    bool wants_gram() const { return curvature != Curvature::none && !curvature_by_rows; }
};

/// Weighted sums over rows at one point. A residual is the fitted value minus y.
struct PointSums {
    double loss = 0, residual = 0, residual_squares = 0, variance = 0;
    /// The smallest variance of a row, which is tiny wherever the data are separated.
    double least_variance = infinity;
    /// The log-likelihood of a perfect fit, which is not 0 for proportions.
    double saturated = 0;

    PointSums& operator+=(const PointSums& other) {
        loss += other.loss;
        residual += other.residual;
        residual_squares += other.residual_squares;
        variance += other.variance;
        saturated += other.saturated;
        least_variance = std::min(least_variance, other.least_variance);
        return *this;
    }
};

struct Evaluation {
    std::vector<PointSums> sums;
    /// X' residuals, columns by points.
    Matrix gradient;
    /// The most that `direction` changes the log odds of a row, or between rows of a stratum.
    double reach = 0;
    /// The lower triangle of [X 1]' W [X 1] on the curvature columns, possibly padded; or W.
    Matrix gram;
    Vector row_weights;
    /// Each times its row's weight.
    Vector residuals;

    Evaluation& operator+=(const Evaluation& other) {
        for (Index m = 0; m < count_of(sums); ++m) sums[m] += other.sums[m];
        gradient += other.gradient;
        reach = std::max(reach, other.reach);
        gram += other.gram;
        return *this;
    }
};

}  // namespace shrinkpath::detail
