#pragma once

#include "shrinkpath/solver/support.hpp"

namespace shrinkpath::detail {

/// Whether a step carries a coefficient far past its kink at 0.
///
/// If the columns of a support are dependent and their signs disagree, Newton's system has no
/// solution, and conjugate gradients run off to infinity. One of those columns has to leave first.
class Overshoot {
  public:
    void follow(const Subproblem& problem, const Support& support) {
        inward_.setZero(support.size());
        sizes_.setZero(support.size());
        for (Index s = 0; s < support.size(); ++s) {
            const Index i = support.at[s], block = problem.set.blocks[support.part[s]];
            if (problem.penalty.is_smooth(block, problem.t) ||
                !problem.penalty.has_member_kinks(block))
                continue;
            inward_[s] = (problem.x[i] > 0 ? -1 : 1) / problem.unit[i];
            sizes_[s] = std::abs(problem.x[i]) / problem.unit[i];
        }
        mean_size_ = sizes_.mean();
    }

    bool is_far(const Vector& step) const {
        return (step.cwiseProduct(inward_) - sizes_).maxCoeff() > mean_size_;
    }

  private:
    /// Per standard deviation, and 0 for a coefficient without a kink of its own.
    Vector inward_, sizes_;
    double mean_size_ = 0;
};

}  // namespace shrinkpath::detail
