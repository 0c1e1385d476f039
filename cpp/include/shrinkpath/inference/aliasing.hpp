#pragma once

#include "shrinkpath/inference/design_space.hpp"
#include "shrinkpath/results/coefficients.hpp"

namespace shrinkpath::detail {

/// `Coefficients::aliased`: for each dropped column, the direction that raises its coefficient and
/// lets the fitted columns undo that. `start` is a point at which no row is predicted perfectly,
/// and `means` are the columns'. Columns that are constant within strata are left out.
inline Matrix aliased_space(const DesignSpace& fitted, const Indices& aliased,
                            const Indices& constant, const Vector& start, const Vector& means,
                            Context& context) {
    // Per standard deviation. A column counts as aliased with up to 3e-6 of its own left.
    constexpr double least_part = 1e-6;
    const TrainingSet& set = fitted.set();
    const Index p = set.cols();
    Matrix space(p + 1, 0);
    if (!aliased.empty()) {
        const DesignSpace wide = fitted.widened(aliased);
        const Matrix hessian = wide.information(wide.from_coordinates(start)).hessian;
        Indices kept;
        for (const Index j : fitted.columns) kept.push_back(position_in(wide.columns, j));
        if (set.has_intercept) kept.push_back(wide.k());
        Cholesky factor;
        factor.factor(hessian(kept, kept), Cholesky::IfDependent::ignore, Cholesky::rounding_pivot,
                      &context);
        Matrix basis = Matrix::Zero(wide.k() + 1, count_of(aliased));
        const Eigen::ArrayXd spread = gather(set.spread, wide.columns);
        parallel_for(context, basis.cols(), [&](Index c) {
            const Index own = position_in(wide.columns, aliased[c]);
            Vector others = gather(hessian.col(own), kept);
            factor.solve(others.data());
            basis.col(c)(kept) = -others / spread[own];
            basis(own, c) = 1 / spread[own];
            auto part = basis.col(c).head(wide.k()).array();
            part = (part.abs() * spread > least_part).select(part, 0);
        });
        space = wide.directions_to_caller(basis, set.shift);
    }
    if (!set.family->traits.has_intercept) return mixtures_of(space);
    Index c = space.cols();
    space.conservativeResizeLike(Matrix::Zero(p + 1, c + count_of(constant)));
    for (const Index j : constant) {
        space(j, c) = means[j] == 0 ? 1 : 1 / std::abs(means[j]);
        space(p, c) = -means[j] * space(j, c);
        ++c;
    }
    return mixtures_of(space);
}

}  // namespace shrinkpath::detail
