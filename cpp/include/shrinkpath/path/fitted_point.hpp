#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath {

/// Why a path ends where it does.
enum class StopReason { end_of_grid, max_dev_ratio, separation, max_nonzero, patience };

inline const char* name_of(StopReason reason) {
    constexpr const char* names[] = {"end_of_grid", "max_dev_ratio", "separation", "max_nonzero",
                                     "patience"};
    return names[int(reason)];
}

namespace detail {

/// A point of the grid that a fold is to solve. With a `slack`, the optimality conditions need only
/// hold to that share of the penalty's gradient.
struct Visit {
    Index place;
    double slack;
};

/// One solution, on the caller's scale.
struct FittedPoint {
    double lambda = 0, intercept = 0;
    Indices support;
    Vector coef;
    double deviance = 0, dev_ratio = 0, kkt = 0;
    Index n_iter = 0, n_screened = 0;
    bool converged = false, separated = false;
    /// Whether it is within the tolerance, and not only within the slack of its `Visit`.
    bool is_exact = false;
};

}  // namespace detail
}  // namespace shrinkpath
