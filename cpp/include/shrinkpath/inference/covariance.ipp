#include "shrinkpath/core/body.hpp"
#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/matrices/panel.hpp"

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

SHRINKPATH_BODY Matrix covariance_from(const Matrix& root, const Matrix& middle, Context& context) {
    Matrix covariance = cross_product(
        root, middle.size() > 0 ? cross_product(middle, root, context) : root, context);
    mirror_lower(covariance);
    return covariance;
}

SHRINKPATH_BODY Matrix directions_from(const Matrix& root, const Matrix& whitened,
                                       double least_share, Context& context) {
    Matrix directions = cross_product(root, whitened, context);
    const Vector errors = root.colwise().norm();
    for (Index c = 0; c < directions.cols(); ++c) {
        const double least = least_share * whitened.col(c).norm();
        directions.col(c) =
            (directions.col(c).array().abs() > least * errors.array()).select(directions.col(c), 0);
    }
    return directions;
}

}  // namespace shrinkpath::detail
