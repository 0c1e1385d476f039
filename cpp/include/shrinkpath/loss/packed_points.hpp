#pragma once

#include "shrinkpath/loss/observations.hpp"
#include "shrinkpath/matrices/kronecker_columns.hpp"

namespace shrinkpath::detail {

/// Points on the caller's scale: coefficients on the sorted `columns`, columns by points.
struct PackedPoints {
    Indices columns;
    Matrix coef;
    Vector intercept;
    /// With several, each point takes so many columns of `coef` and entries of `intercept`.
    Index n_predictors = 1;

    Index count() const { return coef.cols() / n_predictors; }
};

/// Points on the columns of X, from their `coef` on some of the columns of the `layout`.
inline PackedPoints by_predictor(KroneckerColumns layout, const Indices& columns,
                                 const Matrix& coef) {
    const Index size = layout.n_predictors * coef.cols();
    PackedPoints points{
        sorted_unique(layout.features_of(columns)), {}, Vector::Zero(size), layout.n_predictors};
    points.coef.setZero(count_of(points.columns), size);
    for (Index c = 0; c < count_of(columns); ++c) {
        const Index row = position_in(points.columns, layout.feature_of(columns[c]));
        for (Index m = 0; m < coef.cols(); ++m) {
            const Index at = m * layout.n_predictors + layout.predictor_of(columns[c]);
            (layout.is_intercept(columns[c]) ? points.intercept[at] : points.coef(row, at)) =
                coef(c, m);
        }
    }
    return points;
}

/// The points of each penalty's path on each training set.
using SplitPoints = std::vector<std::vector<PackedPoints>>;

/// Linear predictors are held in batches of 16 MB.
constexpr Index most_predictors_at_once = 2000000;

/// Calls `visit(piece, m, eta)` with the linear predictors of each point m on each of the `pieces`.
/// It may overwrite them. `offset` may be null.
template <class Visitor>
void for_each_predictor(const Design& design, const std::vector<Piece>& pieces,
                        const double* offset, const PackedPoints& points, Context& context,
                        const Visitor& visit) {
    const auto block = design.block(points.columns);
    const Index count = points.coef.cols(), width = points.n_predictors;
    Matrix eta, some;
    for (const Piece& piece : pieces) {
        const Index n = piece.rows.size(), batch = round_up(1 + most_predictors_at_once / n, width);
        block->load(piece.rows);
        for (Index first = 0; first < count; first += batch) {
            context.checkpoint();
            const Index size = std::min(batch, count - first);
            eta = points.intercept.segment(first, size).transpose().replicate(n, 1);
            if (size < count) some = points.coef.middleCols(first, size);
            block->add_times(size < count ? some : points.coef, eta.data());
            if (offset) eta.colwise() += Eigen::Map<const Vector>(offset + piece.rows.begin, n);
            for (Index m = 0; m < size; m += width) visit(piece, (first + m) / width, &eta(0, m));
        }
    }
}

template <class Visitor>
void for_each_predictor(const Observations& rows, const PackedPoints& points, Context& context,
                        const Visitor& visit) {
    const Design& design = *rows.design;
    for_each_predictor(design, rows.response->pieces(design.rows(), design.block_rows()),
                       rows.offset, points, context, visit);
}

}  // namespace shrinkpath::detail
