#pragma once

#include "shrinkpath/solver/support_system.hpp"

namespace shrinkpath::detail {

/// Newton's method on the non-zero coefficients, which ends in one step once the signs have
/// settled, however correlated the columns. The system is solved by conjugate gradients,
/// preconditioned by a factor that may be out of date.
class SupportNewton {
  public:
    /// To be called when the model changes.
    void forget() {
        factor_.forget();
        wasted_ = 0;
    }

    /// The multiplications to bring the factor up to `size` coefficients, and those of a step.
    double setup_cost(const Quadratic& model, Index size) const {
        return SupportFactor::suits(model, size) ? SupportFactor::cost(model, factor_.size(), size)
                                                 : 0;
    }
    double step_cost(const Quadratic& model, Index size) const {
        return usual_iterations_ * iteration_cost(model, size);
    }

    /// Steps until one ends with no coefficient at 0. Returns whether x moved.
    bool improve(Subproblem& problem, double tolerance, bool slopes_current, Context& context) {
        bool moved = false;
        for (int round = 0; round < 64; ++round) {
            const Support support(problem);
            if (support.size() == 0) break;
            if (wasted_ > SupportFactor::cost(problem.model, 0, support.size())) forget();
            factor_.follow(problem, support, context);
            Vector smooth(support.size());
            if (slopes_current && round == 0) {
                smooth = gather(problem.slopes, support.at);
            } else {
                problem.model.pull(support.columns, problem.image.data(), smooth.data());
                for (Index s = 0; s < smooth.size(); ++s)
                    smooth[s] = problem.slope(support.at[s], smooth[s]);
            }
            const Direction direction = solve(problem, support, smooth, tolerance, context);
            Move move = search(problem, support, smooth, direction);
            if (move.x.size() == 0) break;
            problem.x = std::move(move.x);
            problem.image += move.image;
            moved = true;
            if (!move.reached_zero) break;
        }
        return moved;
    }

  private:
    struct Direction {
        /// d and H d on the support, and d's image.
        Vector step, product, image;
        /// Whether the objective curves downward somewhere, so that a longer step may pay.
        bool concave = false;
    };

    struct Move {
        Vector x, image;
        double change = infinity;
        bool reached_zero = false;
    };

    static double iteration_cost(const Quadratic& model, Index size) {
        const double solve = SupportFactor::suits(model, size) ? double(size) : 0;
        return double(size) * (solve + model.push_cost() + model.pull_cost() + 40);
    }

    Direction solve(Subproblem& problem, const Support& support, const Vector& smooth,
                    double tolerance, Context& context) {
        const Index size = support.size();
        const Vector unit = gather(problem.unit, support.at);
        Vector residual = -(smooth + gather(support.slope, support.at)), search, image;
        // Where the penalty itself curves, the model holds for a few digits only.
        const double start = residual.cwiseProduct(unit).cwiseAbs().maxCoeff();
        const double goal =
            std::max(0.3 * tolerance, (support.outer.isZero(0) ? 1e-9 : 1e-3) * start);
        Direction d{Vector::Zero(size), Vector::Zero(size), Vector::Zero(problem.image.size())};
        const int most = SupportFactor::suits(problem.model, size) ? 40 : 400;
        int iterations = 0;
        for (double previous = 0; iterations < most;) {
            context.checkpoint();
            const Vector guess = factor_.solve(residual) / problem.stiffness;
            const double size_now = dot(residual, guess);
            if (!(size_now > 0 && size_now < infinity)) break;
            search = iterations++ == 0 ? guess : guess + size_now / previous * search;
            previous = size_now;
            const Vector product = problem.model.times(support.columns, search, image);
            Vector curved = problem.stiffness * product;
            support.add_times(problem.x, search, curved);
            const double curvature = dot(search, curved);
            d.concave = !(curvature > 1e-4 * size_now) && SupportFactor::suits(problem.model, size);
            d.concave |= !(curvature > 0);
            const double length = d.concave ? 1 : size_now / curvature;
            d.step += length * search;
            d.product += length * product;
            d.image += length * image;
            residual -= length * curved;
            if (d.concave || residual.cwiseProduct(unit).cwiseAbs().maxCoeff() <= goal) break;
        }
        // A group that all but vanished can leave the factor overflowed.
        if (iterations == 0 && start > 0) wasted_ = infinity;
        usual_iterations_ += (std::max(iterations, 1) - usual_iterations_) / 2;
        if (factor_.can_age(support)) {
            wasted_ += (d.concave ? most : std::max(iterations - 2, 0)) *
                       iteration_cost(problem.model, size);
        }
        return d;
    }

    /// Per coefficient of the support, the step length at which it, or its group, passes 0.
    static Vector crossings(const Subproblem& problem, const Support& support, const Vector& step) {
        Vector length = Vector::Constant(support.size(), infinity);
        for (Index s = 0, end = 0; s < support.size(); s = end) {
            const Index block = problem.set.blocks[support.part[s]];
            double squares = 0, outward = 0;
            for (end = s; end < support.size() && support.part[end] == support.part[s]; ++end) {
                squares += square(problem.x[support.at[end]]);
                outward += problem.x[support.at[end]] * step[end];
            }
            if (problem.t * problem.penalty.blocks().level[block] == 0) continue;
            const bool kinks = problem.penalty.has_member_kinks(block);
            for (Index i = s; i < end; ++i) {
                const double x = problem.x[support.at[i]];
                if (kinks && x * step[i] < 0) length[i] = -x / step[i];
                if (!kinks && outward < 0) length[i] = -squares / outward;
            }
        }
        return length;
    }

    /// The best step found along d that lowers the objective; one without x if there is none.
    static Move search(Subproblem& problem, const Support& support, const Vector& smooth,
                       const Direction& d) {
        const Vector limits = crossings(problem, support, d.step);
        const double first_limit = limits.minCoeff();
        const auto attempt = [&](double length) {
            return try_step(problem, support, smooth, d, limits, length);
        };
        Move best = attempt(1);
        double length = std::min(1.0, first_limit);
        if (length < 1) {
            Move shorter = attempt(length);
            if (!(best.change < shorter.change)) best = std::move(shorter);
        }
        for (int doubling = 0; d.concave && length < first_limit && doubling < 20; ++doubling) {
            Move longer = attempt(length = std::min(2 * length, first_limit));
            if (!(longer.change < best.change - 1e-3 * std::abs(best.change))) break;
            best = std::move(longer);
        }
        for (int halving = 0; !(best.change <= 0) && halving < 12; ++halving)
            best = attempt(length /= 2);
        return best.change <= 0 ? best : Move();
    }

    /// The step of this length, with whatever passes 0 stopped there. Its change in the objective
    /// is lowered by what rounding can hide.
    static Move try_step(Subproblem& problem, const Support& support, const Vector& smooth,
                         const Direction& d, const Vector& limits, double length) {
        Move move{problem.x, length * d.image, 0};
        Indices stopped;
        std::vector<double> shortfall;
        double curved = square(length) * dot(d.step, d.product);
        for (Index s = 0; s < support.size(); ++s) {
            const Index i = support.at[s];
            double step = length * d.step[s];
            if (limits[s] <= length) {
                stopped.push_back(support.columns[s]);
                shortfall.push_back(-problem.x[i] - step);
                curved += 2 * shortfall.back() * length * d.product[s];
                step = -problem.x[i];
            }
            move.x[i] += step;
            move.change += step * (smooth[s] + problem.ridge[i] * step / 2);
        }
        move.reached_zero = !stopped.empty();
        if (move.reached_zero) {
            const Vector extra = Eigen::Map<Vector>(shortfall.data(), count_of(shortfall));
            Vector image;
            curved += dot(extra, problem.model.times(stopped, extra, image));
            move.image += image;
        }
        move.change += problem.stiffness * std::max(curved, 0.0) / 2;
        for (Index s = 0; s < support.size(); ++s) {
            if (s > 0 && support.part[s] == support.part[s - 1]) continue;
            const Index block = problem.set.blocks[support.part[s]],
                        i = problem.set.start[support.part[s]];
            move.change +=
                problem.penalty.value(block, &move.x[i], problem.t) -
                (1 + 8 * epsilon) * problem.penalty.value(block, &problem.x[i], problem.t);
        }
        return move;
    }

    SupportFactor factor_;
    /// Multiplications spent on iterations that a fresh factor would have saved.
    double wasted_ = 0;
    double usual_iterations_ = 1;
};

}  // namespace shrinkpath::detail
