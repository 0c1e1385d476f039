#pragma once

#include "shrinkpath/solver/support_factor.hpp"

namespace shrinkpath::detail {

/// Whether conjugate gradients get a Cholesky factor, or only the diagonal.
///
/// A factor is right for hundreds of correlated columns, and ruinous for thousands of sparse ones.
/// How hard the columns are shows only in the iterations, so a sparse model starts without one, and
/// gets it once the iterations that it would have saved have cost as much as it does.
class FactorChoice {
  public:
    bool wants_factor(const Subproblem& problem, Index size) const {
        if (!SupportFactor::suits(problem, size)) return false;
        return !problem.model.is_sparse() || size <= always_factored ||
               (is_repaid_ && cost_with_factor(size) < usual_cost_);
    }

    /// A new model needs a new factor, which must be earned again.
    void forget() { is_repaid_ = false; }

    /// Counts the multiplications of a solve without a factor.
    void note_solve(Index size, double cost, bool reached_goal) {
        constexpr double solves_after_a_failure = 4;
        if (!reached_goal) cost *= solves_after_a_failure;
        usual_cost_ += (cost - usual_cost_) / 2;
        regret_ = std::max(0.0, regret_ + cost - cost_with_factor(size));
    }

    /// To be called before a solve.
    void reconsider(const Subproblem& problem, Index size) {
        if (regret_ <= SupportFactor::cost(problem.model, 0, size)) return;
        is_repaid_ = true;
        regret_ = 0;
    }

  private:
    /// A factor of so few columns costs less than the vectors of a few iterations.
    static constexpr Index always_factored = 64;

    /// Besides its own solve, a step pays for the columns that come and go, all at the speed of
    /// main memory.
    static double cost_with_factor(Index size) {
        constexpr double solves_per_step = 64;
        return solves_per_step * square(double(size));
    }

    double usual_cost_ = 0, regret_ = 0;
    bool is_repaid_ = false;
};

}  // namespace shrinkpath::detail
