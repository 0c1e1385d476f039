#pragma once

#include "shrinkpath/inference/design_space.hpp"
#include "shrinkpath/inference/terms.hpp"
#include "shrinkpath/results/coefficients.hpp"

namespace shrinkpath::detail {

/// For each `aliased` column, the direction that raises its coefficient and lets the fitted columns
/// undo that. `start` is a point at which no row is predicted perfectly.
inline Matrix aliased_directions(const DesignSpace& fitted, const Indices& aliased,
                                 const Vector& start, Context& context) {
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
        const Eigen::ArrayXd sd = gather(set.sd, wide.columns);
        parallel_for(context, basis.cols(), [&](Index c) {
            const Index own = position_in(wide.columns, aliased[c]);
            Vector others = gather(hessian.col(own), kept);
            factor.solve(others.data());
            basis.col(c)(kept) = -others / sd[own];
            basis(own, c) = 1 / sd[own];
            auto part = basis.col(c).head(wide.k()).array();
            part = (part.abs() * sd > least_part).select(part, 0);
        });
        space = wide.directions_to_caller(basis, set.shift);
    }
    return space;
}

/// A factor that loses only some levels to a smaller term leaves that term the contrast of
/// whichever levels are spelt last. So the smaller term takes their place among the `aliased`
/// columns. `directions` are from `aliased_directions`.
inline Indices with_smaller_terms_aliased(Indices aliased, Matrix directions, const Terms& terms,
                                          const Indices& varying) {
    constexpr double rounding = 1e-7;
    const std::map<Index, Indices> columns = terms.group(varying), lost = terms.group(aliased);
    const auto size_of = [&](Index column) { return columns.at(terms.of(column)).size(); };
    for (Index c = 0; c < count_of(aliased); ++c) {
        const Index own = aliased[c], term = terms.of(own);
        if (!terms.is_factor(term) || lost.at(term).size() == size_of(own)) continue;
        for (const Index j : varying) {
            if (directions(j, c) != 0 && size_of(j) < size_of(own) &&
                size_of(j) <= size_of(aliased[c]))
                aliased[c] = j;
        }
        // Gaussian elimination, so that no later direction needs the column that is now dropped.
        for (Index later = c + 1; aliased[c] != own && later < count_of(aliased); ++later) {
            const Eigen::ArrayXd before = directions.col(later);
            const Eigen::ArrayXd after =
                before -
                directions.col(c).array() * (before[aliased[c]] / directions(aliased[c], c));
            directions.col(later) = (after.abs() > rounding * before.abs()).select(after, 0);
        }
    }
    return sorted_unique(std::move(aliased));
}

/// `Coefficients::aliased`, from the `aliased_directions` and the `constant` columns, whose `means`
/// are given. Columns that are constant within strata are left out.
inline Matrix aliased_space(Matrix space, const TrainingSet& set, const Indices& constant,
                            const Vector& means) {
    const Index p = set.cols();
    if (!set.family->traits.has_intercept) return mixtures_of(space);
    Index c = space.cols();
    // Each class but the first has an intercept and coefficients of its own.
    const Index first = set.n_predictors > 1, width = set.n_features() + 1;
    space.conservativeResizeLike(
        Matrix::Zero(p + 1, c + count_of(constant) * (set.n_predictors - first)));
    for (Index k = first; k < set.n_predictors; ++k) {
        for (const Index j : constant) {
            const double size = space(k * width + j, c) =
                means[j] == 0 ? 1 : 1 / std::abs(means[j]);
            space((k + 1) * width - 1, c++) = -means[j] * size;
        }
    }
    return mixtures_of(space);
}

}  // namespace shrinkpath::detail
