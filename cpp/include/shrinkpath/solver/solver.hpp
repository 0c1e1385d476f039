#pragma once

#include <memory>

#include "shrinkpath/core/context.hpp"

namespace shrinkpath {

/// `oem` is the paper's plain iteration; `automatic` picks among faster methods.
enum class Solver { automatic, oem };

namespace detail {

struct Subproblem;

/// Solves the subproblems of one path, and carries what it learns from each to the next.
class SubproblemSolver {
  public:
    virtual ~SubproblemSolver() = default;

    virtual void note_new_model() = 0;
    /// The next subproblem is far from the last.
    virtual void note_jump() {}

    /// Brings the violation down to `tolerance`, or to `reduction` times its starting value if
    /// that is more. Returns the iterations taken, which are at most `budget`.
    virtual Index solve(Subproblem& problem, double tolerance, double reduction, Index budget,
                        Context& context) = 0;
};

std::unique_ptr<SubproblemSolver> make_solver(Solver kind, const Plan& plan);

}  // namespace detail
}  // namespace shrinkpath
