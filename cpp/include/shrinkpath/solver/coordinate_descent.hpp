#pragma once

#include "shrinkpath/solver/lanczos.hpp"
#include "shrinkpath/solver/subproblem.hpp"

namespace shrinkpath::detail {

/// Descent on one block at a time. A group's curvature is bounded by a single number.
class CoordinateDescent {
  public:
    /// To be called when the model changes.
    void forget() { group_curvature_.clear(); }

    /// Visits the blocks in which, at the last `violation()`, a zero was not optimal or another
    /// coefficient had at least `least_gap`. Returns whether there were any.
    bool sweep(Subproblem& problem, double least_gap, Context& context) {
        bool visited = false;
        for (Index k = 0; k < problem.set.count(); ++k) {
            const Range part = problem.set[k];
            bool due = false;
            for (Index i = part.begin; i < part.end; ++i) {
                // Without branches, since zeros come in no order.
                const bool is_zero = problem.x[i] == 0, has_gap = problem.gaps[i] > 0,
                           has_wide_gap = problem.gaps[i] >= least_gap;
                due |= (is_zero & has_gap) | (!is_zero & has_wide_gap);
            }
            if (!due) continue;
            visited = true;
            if (part.size() == 1) {
                update_single(problem, k);
            } else {
                update_group(problem, k, context);
            }
        }
        return visited;
    }

  private:
    /// Keeps a step finite where the loss has no curvature left.
    static double floor_for(double unit) { return unit > 0 ? epsilon / 2 / square(unit) : tiny; }

    static void update_single(Subproblem& problem, Index k) {
        const Index i = problem.set.start[k], j = problem.set.columns[i];
        const double before = problem.x[i], slope = problem.slope(i);
        const double h = std::max(problem.damping * problem.model.curvature(j) + problem.ridge[i],
                                  floor_for(problem.unit[i]));
        const double target = h * before - slope;
        problem.penalty.descend(problem.set.blocks[k], &target, h, problem.t, &problem.x[i]);
        if (problem.x[i] != before)
            problem.model.push(j, problem.x[i] - before, problem.image.data());
    }

    void update_group(Subproblem& problem, Index k, Context& context) {
        const Range part = problem.set[k];
        const Index size = part.size();
        members_.assign(&problem.set.columns[part.begin], &problem.set.columns[part.begin] + size);
        const Index block = problem.set.blocks[k];
        const double ridge = problem.ridge.segment(part.begin, size).maxCoeff();
        const double least = floor_for(problem.unit.segment(part.begin, size).maxCoeff());
        double* x = &problem.x[part.begin];
        target_.resize(size);
        step_.assign(x, x + size);
        problem.model.pull(members_, problem.image.data(), target_.data(), context);
        for (Index i = 0; i < size; ++i) target_[i] = problem.slope(part.begin + i, target_[i]);
        const double h =
            std::max(problem.damping * group_curvature(problem, k, context) + ridge, least);
        for (Index i = 0; i < size; ++i) target_[i] = h * x[i] - target_[i];
        problem.penalty.descend(block, target_.data(), h, problem.t, x);
        for (Index i = 0; i < size; ++i) step_[i] = x[i] - step_[i];
        problem.model.push(members_, step_.data(), problem.image.data(), context);
    }

    double group_curvature(Subproblem& problem, Index k, Context& context) {
        group_curvature_.resize(problem.penalty.blocks().count(), -1.0);
        double& known = group_curvature_[problem.set.blocks[k]];
        if (known < 0) {
            constexpr std::size_t small_group =
                12;  // Gershgorin's bound is close enough, and far cheaper
            known =
                members_.size() <= small_group
                    ? problem.model.gram(members_, members_).cwiseAbs().colwise().sum().maxCoeff()
                    : largest_eigenvalue(problem.model, members_, Vector::Ones(count_of(members_)),
                                         context);
        }
        return known;
    }

    std::vector<double> group_curvature_, target_, step_;
    Indices members_;
};

}  // namespace shrinkpath::detail
