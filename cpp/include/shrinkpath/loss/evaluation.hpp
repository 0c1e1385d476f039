#pragma once

#include "shrinkpath/data/resampling.hpp"

// What a path asks of the data, and the answer. Both are in the design's own units, and every
// part of an answer merges across slices of rows, chunks or machines.
namespace shrinkpath::detail {

enum class Gradient { none, on_columns, all };

/// Which curvature is wanted: the loss's own, or the bound that holds at every point.
enum class Curvature { none, local, bound };

struct Request {
    /// The rows to sum over.
    CellSet rows;

    /// The points: coefficients on the sorted `columns` (by points), and intercepts.
    Indices columns;
    Matrix coef;
    Vector intercept;
    Gradient gradient = Gradient::on_columns;
    /// Whether `residual_squares`, `least_loss` and `saturated` are wanted.
    bool diagnostics = false;
    /// A step on `columns` and the intercept whose `reach` is wanted; may be empty.
    Vector direction;

    Curvature curvature = Curvature::none;
    Index curvature_point = 0;
    Indices curvature_columns;
    /// Whether the curvature will be factored whole, so that a model from rows would not do.
    bool needs_gram = false;

    Index n_points() const { return intercept.size(); }
};

/// Weighted sums over rows at one point. A residual is the loss's derivative in the linear
/// predictor, such as the fitted value minus y.
struct PointSums {
    double loss = 0, residual = 0, residual_squares = 0, variance = 0;
    /// The smallest variance of a row, which is tiny wherever the data are separated.
    double least_variance = infinity;
    /// The loss and the log-likelihood of a perfect fit.
    double least_loss = 0, saturated = 0;
    /// The size of the terms that cancel in the loss and the residuals, where that can dwarf them.
    double magnitude = 0;

    PointSums& operator+=(const PointSums& other) {
        loss += other.loss;
        residual += other.residual;
        residual_squares += other.residual_squares;
        variance += other.variance;
        least_loss += other.least_loss;
        saturated += other.saturated;
        magnitude += other.magnitude;
        least_variance = std::min(least_variance, other.least_variance);
        return *this;
    }
};

struct Evaluation {
    std::vector<PointSums> sums;
    /// X' residuals, columns by points.
    Matrix gradient;
    /// See `Response::reach`.
    double reach = 0;
    /// The lower triangle of [X 1]' W [X 1] on the curvature columns, possibly padded.
    Matrix gram;
    /// For the routes that read columns, and so never part of a sum: W in place of `gram`, and the
    /// first point's weighted residuals where the gradient is left incomplete.
    Vector row_weights, residuals;

    Evaluation& operator+=(const Evaluation& other) {
        for (Index m = 0; m < count_of(sums); ++m) sums[m] += other.sums[m];
        gradient += other.gradient;
        reach = std::max(reach, other.reach);
        gram += other.gram;
        return *this;
    }
};

}  // namespace shrinkpath::detail
