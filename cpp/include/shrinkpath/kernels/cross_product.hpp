#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/products.hpp"

namespace shrinkpath::detail {

/// a' b, through the kernels.
inline Matrix cross_product(const Matrix& a, const Matrix& b, Context& context) {
    constexpr Index tile = 24;  // the columns of b stay in the cache while all of a passes
    std::vector<const double*> pointers;
    for (Index c = 0; c < a.cols(); ++c) pointers.push_back(a.data() + c * a.rows());
    Matrix total = Matrix::Zero(a.cols(), b.cols());
    if (a.size() == 0) return total;
    parallel_for(context, (b.cols() + tile - 1) / tile, [&](Index part) {
        const Index first = part * tile;
        for (Index c = 0; c < a.cols(); c += tile) {
            context.checkpoint();
            add_dots({&pointers[c], std::min(tile, a.cols() - c), a.rows()}, &b(0, first),
                     std::min(tile, b.cols() - first), b.rows(), {&total(c, first), a.cols(), 1});
        }
    });
    return total;
}

/// a b.
inline Matrix product(const Matrix& a, const Matrix& b, Context& context) {
    return cross_product(a.transpose(), b, context);
}

/// a v.
inline Vector combine_columns(const Eigen::Ref<const Matrix>& a, const Vector& v) {
    Vector sum = Vector::Zero(a.rows());
    for (Index c = 0; c < a.cols(); ++c) axpy(v[c], a.col(c).data(), sum.data(), a.rows());
    return sum;
}

/// a' v.
inline Vector dot_columns(const Eigen::Ref<const Matrix>& a, const Vector& v) {
    Vector dots(a.cols());
    for (Index c = 0; c < a.cols(); ++c) dots[c] = dot(a.col(c).data(), v.data(), a.rows());
    return dots;
}

}  // namespace shrinkpath::detail
