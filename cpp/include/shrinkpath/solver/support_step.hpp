#pragma once

#include "shrinkpath/solver/support.hpp"

namespace shrinkpath::detail {

/// A direction d on a support.
struct Direction {
    /// d and H d on the support, and d's image.
    Vector step, product, image;
    /// Whether the objective curves downward somewhere, so that a longer step may pay.
    bool concave = false;
};

/// The search along a direction, in which whatever passes 0 stops there.
class SupportStep {
  public:
    /// Takes the best step found that lowers the objective; returns whether there was one.
    /// `smooth` is the gradient of the smooth part on the support.
    bool take(Subproblem& problem, const Support& support, const Vector& smooth,
              const Direction& d) {
        find_limits(problem, support, d.step);
        roots_.resize(support.size());
        for (Index s = 0; s < support.size(); ++s)
            roots_[s] = std::sqrt(problem.model.curvature(support.columns[s]));
        const double first_limit = limits_.minCoeff();
        const auto attempt = [&](double length, Move& move) {
            try_step(problem, support, smooth, d, length, move);
        };
        attempt(1, best_);
        // A step that ends between the two can take many to 0, each of which would cost a round.
        for (double part = 0.5; part > std::max(first_limit, shortest_part); part /= 2) {
            attempt(part, other_);
            if (best_.change < std::min(other_.change, 0.0)) break;
            std::swap(best_, other_);
        }
        double length = std::min(1.0, first_limit);
        if (length < 1) {
            attempt(length, other_);
            if (!(best_.change < other_.change)) std::swap(best_, other_);
        }
        for (int doubling = 0; d.concave && length < first_limit && doubling < most_doublings;
             ++doubling) {
            attempt(length = std::min(2 * length, first_limit), other_);
            if (!(other_.change < best_.change - least_gain * std::abs(best_.change))) break;
            std::swap(best_, other_);
        }
        for (int halving = 0; !(best_.change <= 0) && halving < most_halvings; ++halving)
            attempt(length /= 2, best_);
        if (!(best_.change <= 0)) return false;
        problem.x.swap(best_.x);
        problem.image += best_.image;
        return true;
    }

    /// Whether the last step took a coefficient to 0.
    bool reached_zero() const { return best_.reached_zero; }

  private:
    /// Bounds on the search, past which a step is no longer worth its product.
    static constexpr double shortest_part = 1e-3, least_gain = 1e-3;
    static constexpr int most_doublings = 20, most_halvings = 12;
    /// Over the largest coefficient: taking back more than this costs three digits.
    static constexpr double largest_overshoot = 1e3;
    static constexpr double penalty_roundings = 8;

    struct Move {
        Vector x, image;
        double change = infinity;
        bool reached_zero = false;
    };

    /// Per coefficient of the support, the step length at which it, or its group, passes 0.
    void find_limits(const Subproblem& problem, const Support& support, const Vector& step) {
        limits_.setConstant(support.size(), infinity);
        for (Index s = 0, end = 0; s < support.size(); s = end) {
            const Index block = problem.set.blocks[support.part[s]];
            double squares = 0, outward = 0;
            for (end = s; end < support.size() && support.part[end] == support.part[s]; ++end) {
                squares += square(problem.x[support.at[end]]);
                outward += problem.x[support.at[end]] * step[end];
            }
            if (problem.penalty.is_smooth(block, problem.t)) continue;
            const bool kinks = problem.penalty.has_member_kinks(block);
            for (Index i = s; i < end; ++i) {
                const double x = problem.x[support.at[i]];
                if (kinks && x * step[i] < 0) limits_[i] = -x / step[i];
                if (!kinks && outward < 0) limits_[i] = -squares / outward;
            }
        }
    }

    /// The change in the penalty is lowered by what rounding can hide. That in the quadratic is
    /// raised by it, or a huge step on dependent columns would seem free where the penalty is flat.
    void try_step(Subproblem& problem, const Support& support, const Vector& smooth,
                  const Direction& d, double length, Move& move) const {
        move.x = problem.x;
        move.image = length * d.image;
        move.change = 0;
        Indices stopped;
        std::vector<double> shortfall;
        double curved = square(length) * dot(d.step, d.product), overshoot = 0, size = 0, reach = 0;
        for (Index s = 0; s < support.size(); ++s) {
            const Index i = support.at[s];
            double step = length * d.step[s];
            if (limits_[s] <= length) {
                stopped.push_back(support.columns[s]);
                shortfall.push_back(-problem.x[i] - step);
                curved += 2 * shortfall.back() * length * d.product[s];
                overshoot = std::max(overshoot, std::abs(step) / problem.unit[i]);
                step = -problem.x[i];
            }
            size = std::max(size, std::abs(problem.x[i]) / problem.unit[i]);
            reach += std::abs(step) * roots_[s];
            move.x[i] += step;
            move.change += step * (smooth[s] + problem.ridge[i] * step / 2);
        }
        move.reached_zero = !stopped.empty();
        Vector image, product;
        if (overshoot > largest_overshoot * size) {
            // Taking back so much of the step would cancel every digit of what is left.
            const Vector step = gather(move.x - problem.x, support.at);
            problem.model.times(support.columns, step, move.image, product);
            curved = dot(step, product);
        } else if (move.reached_zero) {
            const Vector extra = Eigen::Map<Vector>(shortfall.data(), count_of(shortfall));
            problem.model.times(stopped, extra, image, product);
            curved += dot(extra, product);
            move.image += image;
        }
        move.change += problem.stiffness * (std::max(curved, 0.0) + epsilon * square(reach)) / 2;
        for (Index s = 0; s < support.size(); ++s) {
            if (s > 0 && support.part[s] == support.part[s - 1]) continue;
            const Index block = problem.set.blocks[support.part[s]],
                        i = problem.set.start[support.part[s]];
            move.change += problem.penalty.value(block, &move.x[i], problem.t) -
                           (1 + penalty_roundings * epsilon) *
                               problem.penalty.value(block, &problem.x[i], problem.t);
        }
    }

    /// Per coefficient of the support; `roots_` are those of H's diagonal.
    Vector limits_, roots_;
    Move best_, other_;
};

}  // namespace shrinkpath::detail
