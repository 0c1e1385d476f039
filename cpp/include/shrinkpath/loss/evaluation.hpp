#pragma once

#include "shrinkpath/data/resampling.hpp"
#include "shrinkpath/families/response.hpp"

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
    /// A step on `columns` and the intercept whose `reach` is wanted; may be empty.
    Vector direction;
    /// With risk sets: the steps that led to the points, in the same form, by points; may be empty.
    Matrix steps;

    Curvature curvature = Curvature::none;
    Index curvature_point = 0;
    Indices curvature_columns;
    /// Whether the curvature will be factored whole, so that a model from rows would not do.
    bool needs_gram = false;
    /// With several, the columns of a request and its answer are `ClassColumns`.
    Index n_classes = 1;

    Index n_points() const { return intercept.size(); }
};

struct Evaluation {
    std::vector<PointSums> sums;
    /// X' residuals, columns by points.
    Matrix gradient;
    /// See `Response::reach`.
    double reach = 0;
    /// The lower triangle of [X 1]' W [X 1] on the curvature columns, possibly padded.
    Matrix gram;
    /// For the routes that read columns, and so never part of a sum: a sparse matrix or W in place
    /// of `gram`, and the first point's weighted residuals where the gradient is left incomplete.
    std::shared_ptr<const SparseGram> sparse_gram;
    std::shared_ptr<RowCurvature> curvature;
    Vector residuals;
    /// With classes, in place of `curvature`: the rows' chances of each, and then their weights.
    Matrix chances;

    Evaluation& operator+=(const Evaluation& other) {
        for (Index m = 0; m < count_of(sums); ++m) sums[m] += other.sums[m];
        gradient += other.gradient;
        reach = std::max(reach, other.reach);
        gram += other.gram;
        return *this;
    }
};

}  // namespace shrinkpath::detail
