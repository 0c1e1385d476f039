#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/loss/stratified.hpp"

namespace shrinkpath::detail {

struct Information {
    /// Minus the Hessian of the weighted log-likelihood, on the chosen columns.
    Matrix hessian;
    /// The gradient's share from each cluster: clusters by columns.
    Matrix scores;
};

/// The exact information of a conditional likelihood at `point`: X' C X, where C is the covariance
/// of each stratum's y given its total. `clusters` has a code per stratum, or is empty.
inline Information exact_information(const Observations& rows, const PackedPoints& point,
                                     const CodedLabels& clusters, Context& context) {
    constexpr Index batch = 16;  // columns of C X at a time, which fill the product kernel
    const Design& design = *rows.design;
    const auto& response = dynamic_cast<const StratifiedResponse&>(*rows.response);
    const Index n = design.rows(), k = count_of(point.columns);
    require_memory(double(clusters.labels.size()) * double(k), "the sandwich covariance",
                   "use fewer columns");
    Vector eta(n), residual(n);
    Scratch scratch;
    for_each_predictor(rows, point, context, [&](Piece piece, Index, const double* part) {
        const Index first = piece.rows.begin;
        std::copy_n(part, piece.rows.size(), &eta[first]);
        const double* weights = rows.weights ? rows.weights + first : nullptr;
        response.evaluate(piece, {part, weights, false, &residual[first], nullptr}, scratch);
    });

    Information result{Matrix(k, k), Matrix::Zero(count_of(clusters.labels), k)};
    const std::vector<Piece> pieces = response.pieces(n, design.block_rows());
    const double operations = double(k) * double(k) * design.column_size();
    parallel_for(context, (k + batch - 1) / batch, operations, [&](Index b) {
        const Index first = b * batch, size = std::min(batch, k - first);
        const Indices some(point.columns.begin() + first, point.columns.begin() + first + size);
        const auto narrow = design.block(some), whole = design.block(point.columns);
        const Matrix identity = Matrix::Identity(size, size);
        Matrix values, sums = Matrix::Zero(k, size);
        for (const Piece& piece : pieces) {
            context.checkpoint();
            values.setZero(piece.rows.size(), size);
            narrow->load(piece.rows);
            narrow->add_times(identity, values.data());
            for (Index s = piece.strata.begin; s < piece.strata.end; ++s) {
                const Range own = response.strata()[s];
                auto part = values.middleRows(own.begin - piece.rows.begin, own.size());
                for (Index c = 0; !clusters.codes.empty() && c < size; ++c) {
                    result.scores(clusters.codes[s], first + c) +=
                        dot(part.col(c).data(), &residual[own.begin], own.size());
                }
                response.multiply_by_covariance(s, &eta[own.begin], part);
                if (rows.weights) part *= rows.weights[own.begin];
            }
            whole->load(piece.rows);
            whole->add_transposed_times(values.data(), sums);
        }
        result.hessian.middleCols(first, size) = sums;
    });
    return result;
}

}  // namespace shrinkpath::detail
