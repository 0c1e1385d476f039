#pragma once

#include "shrinkpath/solver/coordinate_descent.hpp"
#include "shrinkpath/solver/oem.hpp"
#include "shrinkpath/solver/support_newton.hpp"

namespace shrinkpath {

/// `oem` is the paper's plain iteration; `automatic` picks among faster methods.
enum class Solver { automatic, oem };

namespace detail {

/// Solves the subproblems of one path, and carries what it learns from each to the next.
/// Every choice rests on counted operations, never on the clock, so that results repeat.
class SubproblemSolver {
  public:
    explicit SubproblemSolver(Solver kind) : kind_(kind) {}

    /// To be called when the model changes.
    void forget() {
        descent_.forget();
        newton_.forget();
        oem_.forget();
        credit_ = 0;
    }

    /// Brings the violation down to `tolerance`, or to `reduction` times its starting value if
    /// that is more. Returns the iterations taken, which are at most `budget`.
    Index solve(Subproblem& problem, double tolerance, double reduction, Index budget,
                Context& context) {
        double violation = problem.violation(), best = violation;
        tolerance = std::max(tolerance, reduction * violation);
        Index iterations = 0, since_best = 0, sweeps = 0;
        bool newton_allowed = true;
        // Where rounding bars the way, the violation stops setting records.
        const Index patience = kind_ == Solver::oem ? 1000 : 60;
        while (violation > tolerance && iterations < budget && since_best < patience) {
            context.checkpoint();
            const double before = violation;
            if (kind_ == Solver::oem) {
                oem_.step(problem);
                violation = problem.violation();
            } else if (newton_allowed && newton_pays(problem, violation / tolerance, sweeps)) {
                const bool entered = descent_.sweep(problem, true);
                const bool moved = newton_.improve(problem, tolerance, !entered, context);
                violation = problem.violation();
                // Only a sweep can zero a group, or cross a concave stretch.
                newton_allowed = moved && violation < 0.5 * before;
            } else {
                descent_.sweep(problem, false);
                violation = problem.violation();
                // A first sweep flatters: it only removes the easy part of the error.
                const double ratio = std::clamp(violation / before, 1e-3, 0.9999);
                if (newton_allowed)
                    contraction_ = sweeps > 0 ? ratio : std::max(contraction_, ratio);
                credit_ += sweep_cost(problem);
                ++sweeps;
                newton_allowed = true;
            }
            ++iterations;
            since_best = violation < best ? 0 : since_best + 1;
            best = std::min(best, violation);
        }
        return iterations;
    }

  private:
    static Index support_size(const Subproblem& problem) {
        return (problem.x.array() != 0).count();
    }

    static double sweep_cost(const Subproblem& problem) {
        const double pull = problem.model.pull_cost();
        return double(support_size(problem)) * (1.5 * problem.model.push_cost() + pull + 60) +
               double(problem.set.size()) * pull;
    }

    /// Whether a Newton step is cheaper than the sweeps that would shrink the violation by
    /// `factor`. The factorisation must also be paid for, by the sweeps so far and to come.
    bool newton_pays(const Subproblem& problem, double factor, Index sweeps) const {
        const Index size = support_size(problem);
        const double per_sweep = sweep_cost(problem), step = newton_.step_cost(problem, size);
        const double to_come = std::min(std::log(factor), 25.0) / -std::log(contraction_);
        const double descent = per_sweep * std::max(to_come, double(sweeps) / 2);
        return descent > step && credit_ + 4 * descent > newton_.setup_cost(problem, size);
    }

    Solver kind_;
    CoordinateDescent descent_;
    SupportNewton newton_;
    OemIteration oem_;
    double contraction_ = 1e-3, credit_ = 0;
};

}  // namespace detail
}  // namespace shrinkpath
