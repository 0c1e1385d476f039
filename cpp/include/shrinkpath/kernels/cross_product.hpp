#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/products.hpp"

namespace shrinkpath::detail {

/// a' b, through the kernels.
inline Matrix cross_product(const Matrix& a, const Matrix& b, Context& context) {
    constexpr Index tile = 24;  // the columns of b stay in the cache while all of a passes
    std::vector<const double*> lines;
    for (Index c = 0; c < a.cols(); ++c) lines.push_back(a.data() + c * a.rows());
    Matrix product = Matrix::Zero(a.cols(), b.cols());
    if (a.size() == 0) return product;
    parallel_for(context, (b.cols() + tile - 1) / tile, [&](Index part) {
        const Index first = part * tile;
        for (Index c = 0; c < a.cols(); c += tile) {
            context.checkpoint();
            add_dots({&lines[c], std::min(tile, a.cols() - c), a.rows()}, &b(0, first),
                     std::min(tile, b.cols() - first), b.rows(), {&product(c, first), a.cols(), 1});
        }
    });
    return product;
}

}  // namespace shrinkpath::detail
