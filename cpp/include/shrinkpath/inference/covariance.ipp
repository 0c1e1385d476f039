#include "shrinkpath/core/body.hpp"
#include "shrinkpath/data/panel.hpp"
#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/cross_product.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Matrix inverse_root(const Matrix& information, bool has_intercept,
                                    Context& context) {
    const Index size = information.rows() - !has_intercept;
    Cholesky factor;
    factor.factor(information.topLeftCorner(size, size), Cholesky::IfDependent::damp,
                  Cholesky::rounding_pivot, &context);
    Matrix root = factor.inverse_root(context);
    root.conservativeResizeLike(Matrix::Zero(size, information.rows()));
    return root;
}

SHRINKPATH_BODY Matrix covariance_of(const Information& information, bool has_intercept,
                                     Context& context) {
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
