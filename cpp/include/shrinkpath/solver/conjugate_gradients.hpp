#pragma once

#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/solver/preconditioner.hpp"

namespace shrinkpath::detail {

/// Solves Newton's system K d = descent on a support, where K = damping H + P. From d = 0 and
/// r = descent, each iteration is (Nocedal and Wright, 2006, algorithm 5.3)
///
///     z = M^-1 r,    p = z + (r'z / its last value) p,
///     a = r'z / p'K p,    d += a p,    r -= a K p.
class ConjugateGradients {
  public:
    /// d with H d and its image, and K d.
    Direction solution;
    Vector curved;
    /// Whether K was flat or concave along the last p, so that a longer step may pay.
    bool is_open_ended = false;

    /// Goes on until no entry of r is above `goal`, per standard deviation. Returns the iterations.
    Index solve(Subproblem& problem, const Support& support, Preconditioner& preconditioner,
                double goal, Context& context) {
        const Index size = support.size();
        residual_ = support.descent;
        solution.step.setZero(size);
        solution.image.setZero(problem.model.shape.image_size);
        find_step_limits(problem, support);
        is_open_ended = false;
        Index iterations = 0;
        for (double previous = 0; iterations < most_iterations;) {
            if (iterations > 0) context.checkpoint();
            const bool is_whole = preconditioner.apply(problem.model, residual_, guess_, context);
            const double rz = dot(residual_, guess_.step);
            if (!(rz > 0 && rz < infinity)) break;
            if (iterations++ == 0) {
                std::swap(search_, guess_);
            } else {
                search_.step = guess_.step + rz / previous * search_.step;
                if (is_whole) search_.product = guess_.product + rz / previous * search_.product;
                if (is_whole) search_.image = guess_.image + rz / previous * search_.image;
            }
            if (!is_whole) {
                problem.model.times(support.columns, search_.step, search_.image, search_.product,
                                    context);
            }
            previous = rz;
            curved = problem.damping * search_.product +
                     support.second_derivative.cwiseProduct(search_.step);
            support.add_outer_times(problem.x, search_.step, curved);
            const double curvature = dot(search_.step, curved);
            is_open_ended = !(curvature > flat_share * problem.damping * rz);
            const double length = is_open_ended ? 1 / problem.damping : rz / curvature;
            axpy(length, search_.step.data(), solution.step.data(), size);
            axpy(length, search_.image.data(), solution.image.data(), search_.image.size());
            axpy(-length, curved.data(), residual_.data(), size);
            if (is_open_ended || residual_.cwiseProduct(support.unit).cwiseAbs().maxCoeff() <= goal)
                break;
            if (overshoots()) {
                context.note("solves that overshot");
                break;
            }
        }
        curved = support.descent - residual_;
        solution.product = support.second_derivative.cwiseProduct(solution.step);
        support.add_outer_times(problem.x, solution.step, solution.product);
        solution.product = (curved - solution.product) / problem.damping;
        return iterations;
    }

  private:
    static constexpr Index most_iterations = 400;
    /// Curvature under this share of the preconditioner's is rounding.
    static constexpr double flat_share = 1e-12;

    /// If the columns of a support are dependent and their signs disagree, the system has no
    /// solution, and d runs off to infinity. One of those columns has to leave first. So a solve
    /// ends once d carries a coefficient past its kink by the mean size of them all.
    bool overshoots() const { return solution.step.cwiseProduct(inverse_limits_).maxCoeff() > 1; }

    void find_step_limits(const Subproblem& problem, const Support& support) {
        gather(problem.x, support.at, inverse_limits_);
        const double mean = inverse_limits_.cwiseQuotient(support.unit).cwiseAbs().mean();
        for (Index s = 0; s < support.size(); ++s) {
            const Index block = problem.set.blocks[support.part[s]];
            const double x = inverse_limits_[s];
            const bool has_kink = !problem.penalty.is_smooth(block, problem.t) &&
                                  problem.penalty.has_member_kinks(block);
            inverse_limits_[s] = has_kink ? -1 / (x + std::copysign(mean * support.unit[s], x)) : 0;
        }
    }

    Direction guess_, search_;
    Vector residual_, inverse_limits_;
};

}  // namespace shrinkpath::detail
