#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/data/features.hpp"

namespace shrinkpath::detail {

/// Tall X as a sparse matrix, if it is dense but so full of zeros, as dummies are, that many passes
/// are faster that way. The copy has at most a tenth as many entries.
inline FeatureData sparse_if_mostly_zero(const FeatureData& x, Context& context) {
    constexpr double most = 0.08;
    constexpr Index sampled = 256;
    if (!x.dense() || x.entries() < 1e6 || x.rows() < 10 * x.cols() ||
        x.rows() > std::numeric_limits<std::int32_t>::max()) {
        return x;
    }
    const Indices columns = first_indices(x.cols());
    Vector scratch(x.cols());
    Index found = 0;
    for (Index s = 0; s < sampled; ++s) {
        const double* row = x.dense()->row(s * x.rows() / sampled, columns, scratch.data());
        found += std::count_if(row, row + x.cols(), [](double value) { return value != 0; });
    }
    if (double(found) > most * double(sampled * x.cols())) return x;
    const bool by_rows = x.dense()->by_rows();
    const Index length = by_rows ? x.cols() : x.rows();
    scratch.resize(length);
    SparseLines lines;
    for (Index l = 0; l < (by_rows ? x.rows() : x.cols()); ++l) {
        if (!by_rows || l % 256 == 0) context.checkpoint();
        const double* line = by_rows ? x.dense()->row(l, columns, scratch.data())
                                     : x.dense()->column(l, {0, length}, scratch.data());
        for (Index i = 0; i < length; ++i) {
            if (line[i] != 0) lines.add(i, line[i]);
        }
        lines.end_line();
        if (double(lines.value.size()) > 1.25 * most * x.entries()) return x;
    }
    return {SparseMatrix(x.rows(), x.cols(), by_rows, std::move(lines)), x.name};
}

}  // namespace shrinkpath::detail
