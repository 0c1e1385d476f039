#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// The range of each coefficient, which includes 0. A sign is a range with an end at 0.
struct Bounds {
    /// Both are empty if all coefficients are free.
    Vector lower, upper;

    bool any() const { return lower.size() > 0; }
    bool has(Index j) const { return any() && (lower[j] > -infinity || upper[j] < infinity); }
    bool has_sign(Index j) const { return any() && (lower[j] == 0 || upper[j] == 0); }

    /// The bound on the side to which `direction` points.
    double toward(Index j, double direction) const {
        if (!any()) return direction > 0 ? infinity : -infinity;
        return direction > 0 ? upper[j] : lower[j];
    }

    /// Whether a bound keeps b from moving in that direction.
    bool stops(Index j, double b, double direction) const {
        return any() && (direction > 0 ? b >= upper[j] : b <= lower[j]);
    }

    /// Whether b is at a bound other than 0.
    bool holds(Index j, double b) const { return any() && b != 0 && stops(j, b, b); }

    double clip(Index j, double b) const { return any() ? std::clamp(b, lower[j], upper[j]) : b; }

    /// The multiple of `step` that takes b to a bound.
    double room(Index j, double b, double step) const {
        return step == 0 ? infinity : (toward(j, step) - b) / step;
    }

    /// Those of the coefficients divided by `scale`, where that is not 0.
    Bounds divided_by(const Vector& scale) const {
        if (!any()) return {};
        const Vector divisor = (scale.array() > 0).select(scale, 1);
        return {lower.cwiseQuotient(divisor), upper.cwiseQuotient(divisor)};
    }
};

}  // namespace shrinkpath::detail
