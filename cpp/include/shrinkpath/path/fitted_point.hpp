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

/// One solution, on the caller's scale.
struct FittedPoint {
    double lambda = 0, intercept = 0;
    Indices support;
    Vector coef;
    double deviance = 0, dev_ratio = 0, kkt = 0;
    Index n_iter = 0, n_screened = 0;
    bool converged = false, separated = false;
};

}  // namespace detail
}  // namespace shrinkpath
