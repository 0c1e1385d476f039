#pragma once

#include "shrinkpath/kernels/products.hpp"

namespace shrinkpath::detail {

/// gram(:, columns) * coef, skipping the columns whose coefficients are all 0.
inline Matrix times_columns(const Matrix& gram, const Indices& columns, const Matrix& coef) {
    std::vector<const double*> pointers;
    Matrix factors(coef.cols(), coef.rows());
    for (Index c = 0; c < count_of(columns); ++c) {
        if ((coef.row(c).array() == 0).all()) continue;
        factors.col(count_of(pointers)) = coef.row(c);
        pointers.push_back(&gram(0, columns[c]));
    }
    Matrix product = Matrix::Zero(gram.rows(), coef.cols());
    add_combinations({pointers.data(), count_of(pointers), gram.rows()},
                     {factors.data(), 1, coef.cols()}, coef.cols(), product.data(), gram.rows());
    return product;
}

/// The residual sum of squares at `coef`, given the cross-products of [X y] and their `product`.
inline double residual_squares(const Matrix& gram, const Indices& columns, const VectorRef& coef,
                               const VectorRef& product) {
    const Index y = gram.rows() - 1;
    double sum = gram(y, y) - 2 * product[y];
    for (Index c = 0; c < coef.size(); ++c) sum += coef[c] * product[columns[c]];
    return sum;
}

}  // namespace shrinkpath::detail
