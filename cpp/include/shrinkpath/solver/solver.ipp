#include "shrinkpath/core/body.hpp"
#include "shrinkpath/solver/coordinate_descent.hpp"
#include "shrinkpath/solver/flat_elimination.hpp"
#include "shrinkpath/solver/oem_iteration.hpp"
#include "shrinkpath/solver/solver.hpp"
#include "shrinkpath/solver/support_newton.hpp"

namespace shrinkpath::detail {

/// Every choice rests on counted operations, never on the clock, so that results repeat.
class AdaptiveSolver final : public SubproblemSolver {
  public:
    explicit AdaptiveSolver(Solver kind) : kind_(kind) {}

    void forget() override {
        descent_.forget();
        newton_.forget();
        elimination_.forget();
        oem_.forget();
        spent_on_sweeps_ = 0;
    }

    Index solve(Subproblem& problem, double tolerance, double reduction, Index budget,
                Context& context) override {
        double violation = problem.violation(context), best = violation;
        tolerance = std::max(tolerance, reduction * violation);
        Index iterations = 0, since_best = 0, sweeps = 0, weak_steps = 0, weak_eliminations = 0;
        bool newton_allowed = true;
        const Index patience = kind_ == Solver::oem ? patience_of_oem : usual_patience;
        while (violation > tolerance && iterations < budget && since_best < patience) {
            context.checkpoint();
            const double before = violation;
            if (kind_ == Solver::oem) {
                oem_.step(problem);
                violation = problem.violation(context);
            } else if (problem.model.is_sparse() &&
                       !newton_.uses_factor(problem, support_size(problem))) {
                // A sweep settles the signs, and is all that nearly orthogonal columns need.
                const bool reads_rows = problem.model.reads_rows();
                if (!reads_rows || largest_gap_at_zero(problem) > tolerance) {
                    descent_.sweep(problem, reads_rows ? least_swept_share * before : 0);
                    violation = problem.violation(context);
                }
                if (violation > std::max(tolerance, enough_of_a_sweep * before)) {
                    // The loss itself says more about this step than a model from rows would, and
                    // for no more work.
                    const bool is_last = reduction > 0 && reads_rows;
                    const double reach = is_last ? 0 : reduction_per_solve * violation;
                    newton_.improve(problem, std::max(tolerance, reach), true, context);
                    if (is_last) return iterations + 1;
                    violation = problem.violation(context);
                }
            } else if (newton_allowed && eliminates(problem, violation / tolerance, sweeps)) {
                const auto solve_smaller = [&](Subproblem& smaller) {
                    AdaptiveSolver inner(kind_);
                    inner.is_inner_ = true;
                    inner.solve(smaller, share_for_smaller * tolerance, 0, budget - iterations,
                                context);
                };
                const bool moved = elimination_.improve(problem, solve_smaller, context);
                violation = problem.violation(context);
                newton_allowed = moved && violation < useful_contraction * before;
                if (!newton_allowed && ++weak_eliminations > most_weak_concave_steps)
                    elimination_.give_up();
            } else if (newton_allowed && newton_pays(problem, violation / tolerance, sweeps)) {
                const bool entered = descent_.sweep(problem, infinity);
                const bool moved = newton_.improve(problem, tolerance, !entered, context);
                violation = problem.violation(context);
                // Only a sweep can zero a group, or cross a concave stretch.
                weak_steps += !(violation < useful_contraction * before);
                newton_allowed =
                    moved &&
                    weak_steps <= (problem.penalty.is_convex() ? 0 : most_weak_concave_steps);
            } else {
                descent_.sweep(problem, 0);
                violation = problem.violation(context);
                // A first sweep only removes the easy part of the error, so its rate is too
                // hopeful.
                const double ratio =
                    std::clamp(violation / before, fastest_contraction, slowest_contraction);
                if (newton_allowed)
                    contraction_ = sweeps > 0 ? ratio : std::max(contraction_, ratio);
                spent_on_sweeps_ += sweep_cost(problem);
                ++sweeps;
                weak_steps = 0;
                newton_allowed = true;
            }
            ++iterations;
            since_best = violation < best ? 0 : since_best + 1;
            best = std::min(best, violation);
        }
        return iterations;
    }

  private:
    /// Where rounding bars the way, the violation sets no new low for this many iterations.
    static constexpr Index usual_patience = 60, patience_of_oem = 1000;
    /// A Newton step that does less than this is followed by a sweep.
    static constexpr double useful_contraction = 0.5;
    /// Between two local minima the violation rises while the objective falls, so this many such
    /// steps may come first.
    static constexpr Index most_weak_concave_steps = 5;
    /// On a sparse model, a sweep that does this much is repeated. One that reads rows is serial
    /// and slow, so it skips the non-zeros that have less than a share of the largest violation.
    static constexpr double enough_of_a_sweep = 0.2, least_swept_share = 0.1;
    /// Further digits would be lost if the signs then changed.
    static constexpr double reduction_per_solve = 0.04;
    /// A smaller subproblem is solved past the tolerance, to leave room for rounding.
    static constexpr double share_for_smaller = 0.5;
    /// Bounds on a sweep's measured effect on the violation, which keep forecasts finite.
    static constexpr double fastest_contraction = 1e-3, slowest_contraction = 0.9999;
    /// No violation falls by more than e^25 before it meets rounding.
    static constexpr double most_useful_log = 25;
    /// In multiplications. A push by itself is slower than one of a batch.
    static constexpr double single_push_slowness = 1.5, cost_of_threshold = 60;
    /// A factor serves about this many subproblems before it is out of date.
    static constexpr double solves_per_factor = 4;

    static Index support_size(const Subproblem& problem) {
        return (problem.x.array() != 0).count();
    }

    static double largest_gap_at_zero(const Subproblem& problem) {
        return (problem.x.array() == 0).select(problem.gaps.array(), 0).maxCoeff();
    }

    static double sweep_cost(const Subproblem& problem) {
        const double pull = problem.model.pull_cost();
        return double(support_size(problem)) *
                   (single_push_slowness * problem.model.push_cost() + pull + cost_of_threshold) +
               double(problem.set.size()) * pull;
    }

    /// Whether a Newton step is cheaper than the sweeps that would shrink the violation by
    /// `factor`. The factorisation must also be paid for, by the sweeps so far and to come.
    bool newton_pays(const Subproblem& problem, double factor, Index sweeps) const {
        const Index size = support_size(problem);
        const double per_sweep = sweep_cost(problem), step = newton_.step_cost(problem, size);
        const double to_come =
            std::min(std::log(factor), most_useful_log) / -std::log(contraction_);
        const double descent = per_sweep * std::max(to_come, double(sweeps) / 2);
        return descent > step &&
               spent_on_sweeps_ + solves_per_factor * descent > newton_.setup_cost(problem, size);
    }

    /// Elimination takes the place of Newton's steps, at the same price to begin with.
    bool eliminates(const Subproblem& problem, double factor, Index sweeps) const {
        return !is_inner_ && elimination_.suits(problem) &&
               (elimination_.has_factor() || newton_pays(problem, factor, sweeps));
    }

    Solver kind_;
    /// Whether it solves what another's elimination has left.
    bool is_inner_ = false;
    CoordinateDescent descent_;
    SupportNewton newton_;
    FlatElimination elimination_;
    OemIteration oem_;
    double contraction_ = fastest_contraction, spent_on_sweeps_ = 0;
};

SHRINKPATH_BODY std::unique_ptr<SubproblemSolver> make_solver(Solver kind) {
    return std::make_unique<AdaptiveSolver>(kind);
}

}  // namespace shrinkpath::detail
