#include "shrinkpath/core/body.hpp"
#include "shrinkpath/solver/concave_step.hpp"
#include "shrinkpath/solver/conjugate_gradients.hpp"
#include "shrinkpath/solver/coordinate_descent.hpp"
#include "shrinkpath/solver/oem_iteration.hpp"
#include "shrinkpath/solver/preconditioner_choice.hpp"
#include "shrinkpath/solver/projected_search.hpp"
#include "shrinkpath/solver/solver.hpp"

namespace shrinkpath::detail {

/// After Moré and Toraldo's GPCG (1991). A sweep settles which coefficients are 0, conjugate
/// gradients solve Newton's system for the others, and a projected search follows that direction.
///
/// Every choice rests on counted operations, never on the clock, so that results repeat.
class ActiveSetSolver final : public SubproblemSolver {
  public:
    explicit ActiveSetSolver(const Plan& plan) : choice_(plan) {}

    void note_new_model() override {
        descent_.forget();
        choice_.note_new_model();
    }

    void note_jump() override { choice_.note_jump(); }

    Index solve(Subproblem& problem, double tolerance, double reduction, Index budget,
                Context& context) override {
        double violation = problem.violation(context), best = violation;
        tolerance = std::max(tolerance, reduction * violation);
        // The loss itself says more about a step than sparse rows would, and for no more work.
        const bool is_one_step =
            reduction > 0 && problem.model.shape.is_sparse && problem.model.shape.reads_rows;
        Index iterations = 0, since_best = 0;
        bool was_cut_short = false, was_weak = false;
        while (violation > tolerance && iterations < budget && since_best < patience) {
            context.checkpoint();
            const double before = violation;
            // A step that ran into kinks is taken up again before any coefficient comes back.
            if (!was_cut_short) {
                ++iterations;
                ++since_best;
                // Only a sweep can leave 0 or a bound, zero a group, or cross a concave stretch.
                if (was_weak || largest_gap_at_rest(problem) > tolerance) {
                    descent_.sweep(problem, least_swept_share * (was_weak ? tolerance : violation),
                                   context);
                    violation = problem.violation(context);
                }
            }
            const bool has_factor = choice_.has_factor();
            const bool needs_newton =
                was_cut_short || has_factor || violation > enough_of_a_sweep * before;
            if (violation > tolerance && needs_newton) {
                // A small residual can hide a long way along nearly dependent columns. The next
                // step would then throw out the column that the last sweep let in, and so on.
                const bool drags_on = iterations > usual_iterations;
                const bool may_cycle = drags_on && has_factor && problem.penalty.is_convex();
                const double goal = (may_cycle ? goal_against_cycles : 1) *
                                    std::max(share_of_tolerance * tolerance,
                                             is_one_step ? 0 : forcing_term * violation);
                const ProjectedSearch::Step step =
                    take_newton_step(problem, goal, drags_on, context);
                was_cut_short = step.n_stopped > 0 && (has_factor || step.length < short_step);
                if (is_one_step && !was_cut_short) break;
                violation = problem.violation(context);
                was_weak = step.n_stopped == 0 && !(violation < weak_contraction * before);
            }
            if (violation < best) since_best = 0;
            best = std::min(best, violation);
        }
        return iterations;
    }

  private:
    /// Where rounding bars the way, the violation sets no new low for this many iterations.
    static constexpr Index patience = 60;
    /// A subproblem that takes more is held up by its preconditioner.
    static constexpr Index usual_iterations = 8;
    /// A sweep skips non-zeros with less than a share of the largest violation. If it cuts that by
    /// the second share, the columns are nearly orthogonal, and it is repeated.
    static constexpr double least_swept_share = 0.02, enough_of_a_sweep = 0.2;
    /// Conjugate gradients stop a little past the tolerance, or at the forcing term times the
    /// violation, since further digits would be lost if the signs then changed.
    static constexpr double share_of_tolerance = 0.7, forcing_term = 0.07,
                            goal_against_cycles = 1e-3;
    /// The sweeps of a `ConcaveStep` are cheap, and go on to this share of that goal.
    static constexpr double share_of_goal = 0.01;
    /// Without a factor, only a step of less than this length is worth taking up again.
    static constexpr double short_step = 0.3;
    /// A step that does less than this to the violation is followed by a sweep of all blocks
    /// that are not yet optimal.
    static constexpr double weak_contraction = 0.5;

    static double largest_gap_at_rest(const Subproblem& problem) {
        double largest = 0;
        for (Index i = 0; i < problem.x.size(); ++i) {
            const bool is_zero = problem.x[i] == 0, is_held = problem.is_held(i);
            largest = std::max(largest, problem.gaps[i] * (is_zero | is_held));
        }
        return largest;
    }

    ProjectedSearch::Step take_newton_step(Subproblem& problem, double goal, bool drags_on,
                                           Context& context) {
        support_.find(problem, context);
        if (support_.size() == 0) return {};
        Preconditioner& preconditioner = choice_.choose(problem, support_);
        preconditioner.follow(problem, support_,
                              support_.second_derivative.cwiseMax(0) / problem.damping, context);
        if (CholeskyPreconditioner* exact = choice_.exact_factor();
            is_indefinite_ && exact &&
            concave_.solve(problem, support_, *exact, share_of_goal * goal, context)) {
            const auto step = search_.take_whole(problem, support_, concave_.solution, context);
            is_indefinite_ = step.length == 1;
            if (step.length > 0) return step;
        }
        const Index iterations = newton_.solve(problem, support_, preconditioner, goal, context);
        choice_.note_solve(iterations, drags_on);
        is_indefinite_ |= newton_.is_open_ended;
        // A group that all but vanished can leave a factor overflowed.
        if (iterations == 0) {
            preconditioner.forget();
            return {};
        }
        return search_.take(problem, support_, newton_.solution, newton_.curved,
                            newton_.is_open_ended, context);
    }

    CoordinateDescent descent_;
    Support support_;
    PreconditionerChoice choice_;
    ConjugateGradients newton_;
    ConcaveStep concave_;
    ProjectedSearch search_;
    /// Whether a system has been indefinite, since a `ConcaveStep` last fell short.
    bool is_indefinite_ = false;
};

SHRINKPATH_BODY std::unique_ptr<SubproblemSolver> make_solver(Solver kind, const Plan& plan) {
    if (kind == Solver::oem) return std::make_unique<OemIteration>();
    return std::make_unique<ActiveSetSolver>(plan);
}

}  // namespace shrinkpath::detail
