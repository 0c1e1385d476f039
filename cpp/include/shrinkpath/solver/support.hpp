#pragma once

#include "shrinkpath/solver/subproblem.hpp"

namespace shrinkpath::detail {

/// The coefficients that are at no kink and no bound, and Newton's system for them:
///
///     (damping H + P) d = descent,    P = diag(second_derivative) + the sum over groups of outer x
///     x'.
struct Support {
    /// Per coefficient: its place in the working set, its column, and its block's place.
    Indices at, columns, part;
    /// Per coefficient: minus the objective's gradient, P's diagonal part with the ridge, the
    /// subproblem's `unit`, and H's diagonal.
    Vector descent, second_derivative, unit, curvature;
    /// Per block of the working set.
    Vector outer;
    bool has_groups = false;

    /// From the slopes of the last `violation()`.
    void find(const Subproblem& problem, Context& context) {
        const WorkingSet& set = problem.set;
        find_places(problem);
        for (Vector* values : {&descent, &second_derivative, &unit}) values->resize(size());
        for (Vector* values : {&own_slope_, &own_second_derivative_}) values->resize(set.size());
        columns.resize(size());
        outer.setZero(set.count());
        for (Index s = 0; s < size(); ++s) {
            const Index i = at[s], k = part[s];
            if (const Index first = set.start[k]; s == 0 || part[s - 1] != k) {
                outer[k] =
                    problem.penalty.derivatives(set.blocks[k], &problem.x[first], problem.t,
                                                &own_slope_[first], &own_second_derivative_[first]);
            }
            descent[s] = -(problem.slopes[i] + own_slope_[i]);
            second_derivative[s] = own_second_derivative_[i] + problem.ridge[i];
            unit[s] = problem.unit[i];
            columns[s] = set.columns[i];
        }
        has_groups = !outer.isZero(0);
        curvature.resize(size());
        problem.model.curvatures(columns, curvature.data(), context);
    }

    Index size() const { return count_of(at); }

    /// The coefficients of the block whose first one is s.
    Range block_from(Index s) const {
        Index end = s + 1;
        while (end < size() && part[end] == part[s]) ++end;
        return {s, end};
    }

    /// The `outer` of coefficient s in units of the model, cut to where its group's part of P stays
    /// positive.
    double convex_outer(const Subproblem& problem, Index s) const {
        const Index k = part[s];
        if (outer[k] == 0) return 0;
        const Range own = problem.set[k];
        const double across = std::max(second_derivative[s] - problem.ridge[at[s]], 0.0);
        const double least = -across / square(norm_of(&problem.x[own.begin], own.size()));
        return std::max(outer[k], least) / problem.damping;
    }

    /// Adds the groups' part of P v to `out`.
    void add_outer_times(const Vector& x, const Vector& v, Vector& out) const {
        for (Range own; has_groups && own.end < size();) {
            own = block_from(own.end);
            double along = 0;
            for (Index s = own.begin; s < own.end; ++s) along += x[at[s]] * v[s];
            along *= outer[part[own.begin]];
            for (Index s = own.begin; s < own.end; ++s) out[s] += along * x[at[s]];
        }
    }

  private:
    /// Zeros come in no order, so no branch depends on one.
    void find_places(const Subproblem& problem) {
        const WorkingSet& set = problem.set;
        at.resize(set.size());
        part.resize(set.size());
        Index s = 0;
        for (Index k = 0; k < set.count(); ++k) {
            const Index block = set.blocks[k];
            const bool zeros_move =
                problem.penalty.is_smooth(block, problem.t) ||
                (!problem.penalty.has_member_kinks(block) && !problem.is_zero(k));
            for (Index i = set.start[k]; i < set.start[k + 1]; ++i) {
                if (problem.unit[i] == 0 || problem.is_held(i)) continue;
                const bool is_not_zero = problem.x[i] != 0;
                at[s] = i;
                part[s] = k;
                s += zeros_move | is_not_zero;
            }
        }
        at.resize(s);
        part.resize(s);
    }

    /// The penalty's derivatives, per place in the working set.
    Vector own_slope_, own_second_derivative_;
};

/// A vector d on a support, with H d there and the model's image of d.
struct Direction {
    Vector step, product, image;
};

}  // namespace shrinkpath::detail
