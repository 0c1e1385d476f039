#pragma once

#include <optional>

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/matrices/features.hpp"

// A dense X that is so full of zeros, as dummies are, that passes over a sparse copy are faster.
namespace shrinkpath::detail {

inline double sampled_nonzero_share(const DenseMatrix& x) {
    constexpr Index sampled_rows = 256;
    const Indices columns = first_indices(x.cols());
    Vector scratch(x.cols());
    Index found = 0;
    for (Index s = 0; s < sampled_rows; ++s) {
        const double* row = x.row(s * x.rows() / sampled_rows, columns, scratch.data());
        found += std::count_if(row, row + x.cols(), [](double value) { return value != 0; });
    }
    return double(found) / double(sampled_rows * x.cols());
}

/// Gives nothing if the copy turns out much larger than the sample of rows suggested.
inline std::optional<SparseMatrix> sparse_copy(const DenseMatrix& x, Context& context) {
    // The share that the plan saw, with room for the error of its sample.
    const double most_share = 1.25 * sampled_nonzero_share(x) + 0.02;
    constexpr Index rows_per_checkpoint = 256;
    const double most_entries = most_share * double(x.rows()) * double(x.cols());
    const Indices columns = first_indices(x.cols());
    const Index length = x.by_rows() ? x.cols() : x.rows();
    Vector scratch(length);
    CompressedVectors compressed;
    for (Index l = 0; l < (x.by_rows() ? x.rows() : x.cols()); ++l) {
        if (!x.by_rows() || l % rows_per_checkpoint == 0) context.checkpoint();
        const double* values = x.by_rows() ? x.row(l, columns, scratch.data())
                                           : x.column(l, {0, length}, scratch.data());
        for (Index i = 0; i < length; ++i) {
            if (values[i] != 0) compressed.add(i, values[i]);
        }
        compressed.end_vector();
        if (double(compressed.value.size()) > most_entries) return {};
    }
    context.note("sparse copy");
    return SparseMatrix(x.rows(), x.cols(), x.by_rows(), std::move(compressed));
}

}  // namespace shrinkpath::detail
