#pragma once

#include "shrinkpath/solver/cholesky_preconditioner.hpp"

namespace shrinkpath::detail {

/// A step for a support on which a few coefficients C lie on concave stretches of their penalty,
/// and make Newton's system indefinite. Conjugate gradients would move them across one at a time.
///
/// Let M be the system without that concavity, d = M^-1 descent, and Y the columns C of M^-1. If C
/// moves by u and the others follow at their best, the model changes by
///
///     (u - d_C)' A (u - d_C) / 2 + penalty(x_C + u) - penalty'(x_C) u,    A = (Y_C)^-1.
///
/// Coordinate descent solves that small problem, and the whole step is d + Y A (u - d_C).
class ConcaveStep {
  public:
    Direction solution;

    /// Returns whether it found a step. The `goal` is that of `ConjugateGradients::solve`.
    bool solve(Subproblem& problem, const Support& support, CholeskyPreconditioner& inverse,
               double goal, Context& context) {
        const Index count = (support.second_derivative.array() < 0).count();
        if (count == 0 || count > most_coefficients || support.has_groups) return false;
        const auto divide = [&](const Vector& values) -> Vector {
            inverse.apply(problem.model, values, solution, context);
            return solution.step / problem.damping;
        };
        Vector step = divide(support.descent);
        const auto [concave, part] =
            inverse.inverse_part([&](Index s) { return support.second_derivative[s] < 0; });
        Matrix curvature = problem.damping * Matrix::Identity(count, count);
        Cholesky factor;
        factor.factor(part, Cholesky::IfDependent::damp);
        if (factor.is_ill_conditioned()) return false;
        for (Index c = 0; c < count; ++c) factor.solve(&curvature(0, c));

        const Vector start = gather(problem.x, gather_places(support, concave));
        Vector x = start, pull = Vector::Zero(count);
        for (Index c = 0; c < count; ++c) pull -= step[concave[c]] * curvature.col(c);
        descend(problem, support, concave, curvature, goal, x, pull);
        Vector pulls = Vector::Zero(support.size());
        pulls(concave) = pull;
        step += divide(pulls);
        step(concave) = x - start;
        if (!step.allFinite()) return false;
        context.note("concave coefficients in one step", count);
        solution.step = std::move(step);
        problem.model.times(support.columns, solution.step, solution.image, solution.product,
                            context);
        return true;
    }

  private:
    /// So many are mostly stable, and conjugate gradients move them all at once.
    static constexpr Index most_coefficients = 200;
    static constexpr int most_sweeps = 100;

    static Indices gather_places(const Support& support, Indices chosen) {
        for (Index& s : chosen) s = support.at[s];
        return chosen;
    }

    /// `pull` is A (u - d_C). A coefficient stops at 0, and only a later sweep may change its sign.
    static void descend(const Subproblem& problem, const Support& support, const Indices& concave,
                        const Matrix& curvature, double goal, Vector& x, Vector& pull) {
        for (int sweep = 0; sweep < most_sweeps; ++sweep) {
            double largest = 0;
            for (Index c = 0; c < x.size(); ++c) {
                const Index s = concave[c], i = support.at[s];
                const double before = x[c], h = curvature(c, c) + problem.ridge[i];
                const double slope = pull[c] + problem.ridge[i] * (before - problem.x[i]) +
                                     support.descent[s] + problem.slopes[i];
                const double target = h * before - slope;
                problem.penalty.descend(problem.set.blocks[support.part[s]], &target, h, problem.t,
                                        &x[c]);
                if (x[c] * problem.x[i] < 0) x[c] = 0;
                axpy(x[c] - before, &curvature(0, c), pull.data(), pull.size());
                largest = std::max(largest, h * std::abs(x[c] - before) * problem.unit[i]);
            }
            if (largest <= goal) return;
        }
    }
};

}  // namespace shrinkpath::detail
