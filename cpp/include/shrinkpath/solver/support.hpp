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
        for (Vector* values :
             {&descent, &second_derivative, &unit, &own_slope_, &own_second_derivative_})
            values->resize(set.size());
        for (Indices* list : {&at, &columns, &part}) list->resize(set.size());
        outer.setZero(set.count());
        Index s = 0;
        for (Index k = 0; k < set.count(); ++k) {
            const Index block = set.blocks[k], first = set.start[k];
            const bool smooth = problem.penalty.is_smooth(block, problem.t);
            if (!smooth && problem.is_zero(k)) continue;
            outer[k] =
                problem.penalty.derivatives(block, &problem.x[first], problem.t, &own_slope_[first],
                                            &own_second_derivative_[first]);
            for (Index i = first; i < set.start[k + 1]; ++i) {
                if (problem.unit[i] == 0 || problem.is_held(i)) continue;
                if (problem.x[i] == 0 && !smooth && problem.penalty.has_member_kinks(block))
                    continue;
                descent[s] = -(problem.slopes[i] + own_slope_[i]);
                second_derivative[s] = own_second_derivative_[i] + problem.ridge[i];
                unit[s] = problem.unit[i];
                at[s] = i;
                columns[s] = set.columns[i];
                part[s++] = k;
            }
        }
        for (Vector* values : {&descent, &second_derivative, &unit}) values->conservativeResize(s);
        for (Indices* list : {&at, &columns, &part}) list->resize(s);
        has_groups = !outer.isZero(0);
        curvature.resize(s);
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
    /// The penalty's derivatives, per place in the working set.
    Vector own_slope_, own_second_derivative_;
};

/// A vector d on a support, with H d there and the model's image of d.
struct Direction {
    Vector step, product, image;
};

}  // namespace shrinkpath::detail
