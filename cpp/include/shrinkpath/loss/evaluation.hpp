#pragma once

#include "shrinkpath/families/response.hpp"
#include "shrinkpath/folds/resampling.hpp"

// What a path asks of the data, and the answer. Both are in the design's own units, and every
// part of an answer merges across slices of rows, chunks or machines.
namespace shrinkpath::detail {

struct SparseGram;

enum class Gradient { on_columns, all };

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
    /// A step on `columns` and the intercept whose `residual_shrinkage` is wanted; may be empty.
    Vector direction;
    /// The steps that led to the points, in the same form, for `Response::safe_share`; may be
    /// empty.
    Matrix steps;

    Curvature curvature = Curvature::none;
    Index curvature_point = 0;
    Indices curvature_columns;
    /// Whether the curvature will be factored whole, so that a model from rows would not do.
    bool needs_gram = false;
    /// With several, the columns of a request and its answer are `KroneckerColumns`.
    Index n_predictors = 1;

    Index n_points() const { return intercept.size(); }
};

struct Evaluation {
    std::vector<PointSums> sums;
    /// X' residuals, columns by points.
    Matrix gradient;
    /// See `Response::residual_shrinkage`.
    double residual_shrinkage = 0;
    /// The Hessian comes as a dense matrix, as a sparse one, or as the W of X' W X. The first is
    /// the lower triangle of [X 1]' W [X 1] on the curvature columns, possibly padded. Only it adds
    /// across chunks, so only a source that lends its columns gives the others, or `residuals`.
    Matrix gram;
    std::shared_ptr<const SparseGram> sparse_gram;
    std::shared_ptr<RowCurvature> curvature;
    /// The first point's weighted residuals, where the gradient is left incomplete.
    Vector residuals;

    Evaluation& operator+=(const Evaluation& other) {
        for (Index m = 0; m < count_of(sums); ++m) sums[m] += other.sums[m];
        gradient += other.gradient;
        residual_shrinkage = std::max(residual_shrinkage, other.residual_shrinkage);
        gram += other.gram;
        return *this;
    }
};

}  // namespace shrinkpath::detail
