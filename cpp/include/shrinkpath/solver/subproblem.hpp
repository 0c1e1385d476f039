#pragma once

#include "shrinkpath/penalty/penalty.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// Some blocks of a penalty, with their coefficients laid end to end.
struct WorkingSet {
    Indices blocks, start{0}, columns;

    WorkingSet() = default;
    WorkingSet(const Blocks& all, Indices chosen) : blocks(std::move(chosen)) {
        start.resize(count() + 1);
        for (Index k = 0; k < count(); ++k) start[k + 1] = start[k] + all.size(blocks[k]);
        columns.resize(start.back());
        for (Index k = 0; k < count(); ++k) {
            for (Index i = start[k]; i < start[k + 1]; ++i)
                columns[i] = all.members(blocks[k])[i - start[k]];
        }
    }

    Index count() const { return count_of(blocks); }
    Index size() const { return count_of(columns); }
    Range operator[](Index k) const { return {start[k], start[k + 1]}; }
};

/// Minimise gradient . d + damping * d'H d / 2 + penalty(x) over a working set, where d is how
/// far x has moved. Vectors follow the working set's order.
struct Subproblem {
    const Penalty& penalty;
    const WorkingSet& set;
    Quadratic& model;
    double t, damping;
    Vector x, gradient, ridge;
    /// Turns a gradient into one per standard deviation of its column; 0 for an unusable column.
    Vector unit;
    /// The model's image of d.
    Vector image;
    /// As of the last `violation()`: the gradient of the smooth part, and each coefficient's gap.
    Vector slopes, gaps;

    double slope(Index i, double pulled) const {
        return gradient[i] + damping * pulled + ridge[i] * x[i];
    }

    double slope(Index i) { return slope(i, model.pull(set.columns[i], image.data())); }

    /// Whether a coefficient is at a bound other than 0.
    bool is_held(Index i) const { return penalty.bounds().holds(set.columns[i], x[i]); }

    bool is_zero(Index k) const {
        for (Index i = set.start[k]; i < set.start[k + 1]; ++i) {
            if (x[i] != 0) return false;
        }
        return true;
    }

    /// The largest violation of the optimality conditions.
    double violation(Context& context) {
        slopes.resize(set.size());
        gaps.resize(set.size());
        if ((model.shape.is_sparse || model.shape.reads_rows) && image.isZero(0)) {
            slopes.setZero();
        } else {
            model.settle(image.data());
            model.pull(set.columns, image.data(), slopes.data(), context);
        }
        slopes = gradient + damping * slopes + ridge.cwiseProduct(x);
        for (Index k = 0; k < set.count(); ++k) {
            const Index i = set.start[k];
            penalty.gaps(set.blocks[k], &x[i], &slopes[i], t, &gaps[i]);
        }
        gaps.array() *= unit.array();
        return set.size() > 0 ? gaps.maxCoeff() : 0;
    }
};

}  // namespace shrinkpath::detail
