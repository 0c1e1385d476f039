#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath {

/// Why a path ends where it does.
enum class StopReason { end_of_grid, max_dev_ratio, separation, max_nonzero, patience, no_refit };

inline const char* name_of(StopReason reason) {
    constexpr const char* names[] = {"end_of_grid", "max_dev_ratio", "separation",
                                     "max_nonzero", "patience",      "no_refit"};
    return names[int(reason)];
}

namespace detail {

/// A point of the grid that a fold is to solve. With a `slack`, the optimality conditions need only
/// hold to that share of the penalty's gradient.
struct Visit {
    Index place;
    double slack;
};

/// The coordinates of a point that are not 0, on the penalty's scale.
struct SparsePoint {
    Indices support;
    Vector values;

    /// Its values on some sorted coordinates, which include its own.
    Vector on(const Indices& coordinates) const {
        Vector all = Vector::Zero(count_of(coordinates));
        for (Index c = 0, at = 0; c < values.size(); ++c) {
            while (coordinates[at] < support[c]) ++at;
            all[at] = values[c];
        }
        return all;
    }

    Vector dense(Index size) const {
        Vector b = Vector::Zero(size);
        b(support) = values;
        return b;
    }

    /// The point that lies a `share` of the way to `other`. What they agree on stays exact.
    SparsePoint toward(const SparsePoint& other, double share) const {
        if (share == 0 || share == 1) return share == 0 ? *this : other;
        const Indices both = merged(support, other.support);
        const Vector own = on(both);
        return {both, own + share * (other.on(both) - own)};
    }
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
