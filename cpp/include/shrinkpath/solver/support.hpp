#pragma once

#include "shrinkpath/solver/subproblem.hpp"

namespace shrinkpath::detail {

/// The coefficients at which the penalty is smooth, with its derivatives there.
struct Support {
    /// Per coefficient: its place in the working set, its column, and its block's place.
    Indices at, columns, part;
    /// Per place in the working set; `bend` includes the ridge.
    Vector slope, bend;
    /// Per block: the multiple of x x' in the penalty's Hessian.
    Vector outer;
    /// Whether the penalty adds positive curvature, which makes a factor age.
    bool stiffens = false;
    /// Whether it has any curvature at all.
    bool curves = false;

    void find(const Subproblem& problem) {
        slope.setZero(problem.set.size());
        bend.setZero(problem.set.size());
        outer.setZero(problem.set.count());
        stiffens = false;
        for (Indices* list : {&at, &columns, &part}) list->resize(problem.set.size());
        Index s = 0;
        for (Index k = 0; k < problem.set.count(); ++k) {
            const Index block = problem.set.blocks[k], first = problem.set.start[k];
            const bool smooth = problem.penalty.is_smooth(block, problem.t);
            if (!smooth && problem.is_zero(k)) continue;
            outer[k] = problem.penalty.derivatives(block, &problem.x[first], problem.t,
                                                   &slope[first], &bend[first]);
            for (Index i = first; i < problem.set.start[k + 1]; ++i) {
                if (problem.unit[i] == 0) continue;
                if (problem.x[i] == 0 && !smooth && problem.penalty.has_member_kinks(block))
                    continue;
                bend[i] += problem.ridge[i];
                stiffens |= bend[i] > 0;
                at[s] = i;
                columns[s] = problem.set.columns[i];
                part[s++] = k;
            }
        }
        for (Indices* list : {&at, &columns, &part}) list->resize(s);
        curves = !bend.isZero(0) || !outer.isZero(0);
    }

    Index size() const { return count_of(at); }

    /// Adds the penalty's Hessian times v to `out`.
    void add_times(const Vector& x, const Vector& v, Vector& out) const {
        for (Index s = 0, end = 0; curves && s < size(); s = end) {
            double along = 0;
            for (end = s; end < size() && part[end] == part[s]; ++end) along += x[at[end]] * v[end];
            along *= outer[part[s]];
            for (Index i = s; i < end; ++i) out[i] += bend[at[i]] * v[i] + along * x[at[i]];
        }
    }
};

}  // namespace shrinkpath::detail
