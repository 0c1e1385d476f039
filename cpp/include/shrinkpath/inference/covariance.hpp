#pragma once

#include "shrinkpath/loss/information.hpp"
#include "shrinkpath/solver/cholesky.hpp"

// Covariances of some coefficients and then the intercept, whose part is 0 if there is none.
namespace shrinkpath::detail {

/// The lower triangular R for which R' R is the inverse of the information.
inline Matrix inverse_root(const Matrix& information, bool has_intercept, Context& context) {
    const Index size = information.rows() - !has_intercept;
    Cholesky factor;
    factor.factor(information.topLeftCorner(size, size), Cholesky::IfDependent::damp,
                  Cholesky::rounding_pivot, &context);
    Matrix root = factor.inverse_root(context);
    root.conservativeResizeLike(Matrix::Zero(size, information.rows()));
    return root;
}

/// The inverse of the information or, where it has scores, the sandwich.
inline Matrix covariance_of(const Information& information, bool has_intercept, Context& context) {
    const Matrix root = inverse_root(information.hessian, has_intercept, context);
    Matrix covariance = cross_product(root, root, context);
    if (information.cluster_scores.size() > 0) {
        const Matrix influence =
            cross_product(information.cluster_scores.transpose(), covariance, context);
        covariance = cross_product(influence, influence, context);
    } else if (information.score_products.size() > 0) {
        covariance = cross_product(
            covariance, cross_product(information.score_products, covariance, context), context);
    }
    mirror_lower(covariance);
    return covariance;
}

}  // namespace shrinkpath::detail
