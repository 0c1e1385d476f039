#pragma once

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// Where a lambda lies on a grid: (1 - share) of point `upper` plus `share` of point `lower`.
struct Bracket {
    Index upper, lower;
    double share;

    double of(const Vector& values) const {
        return (1 - share) * values[upper] + share * values[lower];
    }
};

inline Bracket bracket(const VectorRef& grid, double lambda, bool starts_at_null) {
    require(grid.size() > 0, "the path is empty");
    const Index last = grid.size() - 1;
    // It admits an end of the grid that has been through printing or arithmetic.
    constexpr double slack = 1e-12;
    const bool inside =
        lambda >= grid[last] * (1 - slack) && (starts_at_null || lambda <= grid[0] * (1 + slack));
    require(inside, "lam = ", lambda, " is outside the fitted path, which runs from ", grid[0],
            " down to ", grid[last], "; fit it with lambdas");
    Index lower = 0;
    while (lower < last && grid[lower] > lambda) ++lower;
    if (lower == 0 || grid[lower] >= lambda) return {lower, lower, 0};
    return {lower - 1, lower, (grid[lower - 1] - lambda) / (grid[lower - 1] - grid[lower])};
}

}  // namespace shrinkpath::detail
