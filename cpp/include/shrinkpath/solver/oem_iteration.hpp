#pragma once

#include "shrinkpath/solver/lanczos.hpp"
#include "shrinkpath/solver/solver.hpp"
#include "shrinkpath/solver/subproblem.hpp"

namespace shrinkpath::detail {

/// The orthogonalising EM iteration. Rows are imagined that complete H to d S^2, where S is
/// diagonal and d is the largest eigenvalue of S^-1 H S^-1; each step is then one thresholding
/// of every block at once.
class OemIteration final : public SubproblemSolver {
  public:
    void note_new_model() override { columns_.clear(); }

    Index solve(Subproblem& problem, double tolerance, double reduction, Index budget,
                Context& context) override {
        double violation = problem.violation(context), best = violation;
        tolerance = std::max(tolerance, reduction * violation);
        Index iterations = 0;
        for (Index at_best = 0;
             violation > tolerance && iterations < budget && iterations - at_best < patience;) {
            context.checkpoint();
            step(problem, context);
            ++iterations;
            violation = problem.violation(context);
            if (violation < best) at_best = iterations;
            best = std::min(best, violation);
        }
        return iterations;
    }

  private:
    /// Where rounding bars the way, the violation sets no new low for this many iterations.
    static constexpr Index patience = 1000;

    /// Takes one step from the slopes of the last `violation()`.
    void step(Subproblem& problem, Context& context) {
        const WorkingSet& set = problem.set;
        if (columns_ != set.columns) prepare(problem, context);
        Vector moved = problem.x, target(set.size());
        for (Index k = 0; k < set.count(); ++k) {
            const Index first = set.start[k], size = set[k].size();
            const double h =
                problem.damping * bound_[first] + problem.ridge.segment(first, size).maxCoeff();
            for (Index i = first; i < first + size; ++i)
                target[i] = h * problem.x[i] - problem.slopes[i];
            problem.penalty.descend(set.blocks[k], &target[first], h, problem.t, &problem.x[first]);
        }
        moved = problem.x - moved;
        problem.model.push(set.columns, moved.data(), problem.image.data(), context);
    }

    /// S is constant within a block, as thresholding needs, and 1 for standardised columns.
    void prepare(Subproblem& problem, Context& context) {
        columns_ = problem.set.columns;
        bound_.setConstant(problem.set.size(), tiny);
        for (Index k = 0; k < problem.set.count(); ++k) {
            const Range part = problem.set[k];
            double largest = std::sqrt(tiny);
            for (Index i = part.begin; i < part.end; ++i) {
                largest = std::max(largest, problem.model.curvature(columns_[i]));
            }
            bound_.segment(part.begin, part.size()).setConstant(largest);
        }
        const Vector inverse_root = bound_.cwiseSqrt().cwiseInverse();
        bound_ *= std::max(1.0, largest_eigenvalue(problem.model, columns_, inverse_root, context));
    }

    Indices columns_;
    Vector bound_;
};

}  // namespace shrinkpath::detail
