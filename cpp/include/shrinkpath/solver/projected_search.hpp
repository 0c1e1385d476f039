#pragma once

#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/solver/support.hpp"

namespace shrinkpath::detail {

/// The search along x + a d, on which whatever reaches its kink at 0, or a bound, stops there.
class ProjectedSearch {
  public:
    /// Of the step that was taken: its a, which is 0 if none lowered the objective, and how many
    /// coefficients it stopped.
    struct Step {
        double length = 0;
        Index n_stopped = 0;
    };

    /// `curved` is K d. If d `is_open_ended`, steps beyond the quadratic model's are tried too.
    Step take(Subproblem& problem, const Support& support, const Direction& d, const Vector& curved,
              bool is_open_ended, Context& context) {
        find_limits(problem, support, d.step);
        const auto attempt = [&](double length, Move& move) {
            evaluate(problem, support, d, length, move, context);
        };
        const auto [length, gain] = first_minimum(problem, support, d, curved, is_open_ended);
        attempt(length, best_);
        for (int tries = 0; is_open_ended && best_.change < 0 && tries < most_tries; ++tries) {
            attempt(2 * best_.step.length, other_);
            if (!(other_.change < (1 + least_gain) * best_.change)) break;
            std::swap(best_, other_);
        }
        // Where the penalty curves, its model holds only for a short way.
        return finish(problem, support, d, trusted_share * gain, context);
    }

    /// The same for a d that allows for the whole shape of the penalty.
    Step take_whole(Subproblem& problem, const Support& support, const Direction& d,
                    Context& context) {
        find_limits(problem, support, d.step);
        evaluate(problem, support, d, 1, best_, context);
        return finish(problem, support, d, 0, context);
    }

  private:
    /// Bounds on the search, past which a step is no longer worth its evaluation.
    static constexpr int most_tries = 20;
    static constexpr double least_gain = 1e-3;
    /// A step that gains this share of what the model promised is taken at once.
    static constexpr double trusted_share = 0.25;

    struct Move {
        Step step;
        Vector x, image;
        double change = infinity;
    };

    /// Halves the best step until it gains enough, or the most, and takes it.
    Step finish(Subproblem& problem, const Support& support, const Direction& d, double enough,
                Context& context) {
        for (int tries = 0; !(best_.change <= -enough) && tries < most_tries; ++tries) {
            evaluate(problem, support, d, best_.step.length / 2, other_, context);
            if (best_.change <= std::min(other_.change, 0.0)) break;
            std::swap(best_, other_);
        }
        if (!(best_.change <= 0)) return {};
        for (Index s = 0; s < support.size(); ++s)
            problem.x[support.at[s]] = best_.x[support.at[s]];
        problem.image += best_.image;
        return best_.step;
    }

    /// Per coefficient of the support, the a at which it, or its group, passes 0 or a bound.
    void find_limits(const Subproblem& problem, const Support& support, const Vector& step) {
        magnitude_ = step.cwiseAbs().dot(support.curvature.cwiseSqrt());
        limits_.resize(support.size());
        for (Index s = 0; s < support.size();) {
            const Index block = problem.set.blocks[support.part[s]];
            if (problem.penalty.is_smooth(block, problem.t)) {
                limits_[s++] = infinity;
            } else if (problem.penalty.has_member_kinks(block)) {
                const double x = problem.x[support.at[s]];
                const double inward = -std::copysign(1.0, x) * step[s];
                // A step outward divides by 0. A branch would be mispredicted half of the time.
                limits_[s++] = std::abs(x) / ((inward + std::abs(inward)) / 2);
            } else {
                const Range own = support.block_from(s);
                double squares = 0, outward = 0;
                for (; s < own.end; ++s) {
                    squares += square(problem.x[support.at[s]]);
                    outward += problem.x[support.at[s]] * step[s];
                }
                limits_.segment(own.begin, own.size())
                    .setConstant(outward < 0 ? -squares / outward : infinity);
            }
        }
        const Bounds& bounds = problem.penalty.bounds();
        stops_.setZero(bounds.any() ? support.size() : 0);
        for (Index s = 0; s < stops_.size(); ++s) {
            const double room = bounds.room(support.columns[s], problem.x[support.at[s]], step[s]);
            if (!(room < limits_[s])) continue;
            limits_[s] = room;
            stops_[s] = bounds.toward(support.columns[s], step[s]);
        }
    }

    /// The first minimum of the quadratic model along the path, and its gain. Between two limits
    /// the model is a parabola in a, whose slope and curvature change as a coefficient stops: the
    /// generalised Cauchy point of Byrd, Lu, Nocedal and Zhu (1995, section 4).
    std::pair<double, double> first_minimum(Subproblem& problem, const Support& support,
                                            const Direction& d, const Vector& curved,
                                            bool is_open_ended) {
        const double damping = problem.damping;
        const double least = damping * epsilon * square(magnitude_) + tiny;
        double slope = -dot(support.descent, d.step), curvature = dot(d.step, curved);
        if (is_open_ended) curvature = std::max(curvature, damping * dot(d.step, d.product));
        const double farthest = -slope / std::max(curvature, least);
        crossing_.clear();
        for (Index s = 0; s < support.size(); ++s) {
            if (limits_[s] < farthest) crossing_.emplace_back(limits_[s], s);
        }
        std::make_heap(crossing_.begin(), crossing_.end(), std::greater<>());
        // The images of the stopped coefficients' d, and of their moves.
        if (!crossing_.empty()) stopped_image_.setZero(problem.model.shape.image_size, 2);
        double length = 0, gain = 0;
        for (auto end = crossing_.end(); slope < 0; --end) {
            const double next = end == crossing_.begin() ? farthest : crossing_[0].first;
            const double advance = std::min(-slope / std::max(curvature, least), next - length);
            gain -= advance * (slope + curvature * advance / 2);
            if (advance < next - length || end == crossing_.begin())
                return {length + advance, gain};
            length = next;
            slope += advance * curvature;
            const Index s = crossing_[0].second, j = support.columns[s];
            std::pop_heap(crossing_.begin(), end, std::greater<>());
            const double step = d.step[s], of_penalty = curved[s] - damping * d.product[s];
            const double rate =
                damping * (d.product[s] - problem.model.pull(j, &stopped_image_(0, 0)));
            slope -= step * (length * (rate + of_penalty) - support.descent[s] +
                             damping * problem.model.pull(j, &stopped_image_(0, 1)));
            curvature += step * (step * damping * support.curvature[s] - 2 * rate - of_penalty);
            problem.model.push(j, step, &stopped_image_(0, 0));
            problem.model.push(j, length * step, &stopped_image_(0, 1));
        }
        return {length, gain};
    }

    /// The true change in the objective. The penalty's part is lowered by what rounding can hide.
    /// The quadratic's is raised by it, or a huge step on dependent columns would seem free where
    /// the penalty is flat.
    void evaluate(Subproblem& problem, const Support& support, const Direction& d, double length,
                  Move& move, Context& context) {
        move.x = problem.x;
        move.image = length * d.image;
        stopped_.clear();
        shortfall_.clear();
        double change = 0, curved = square(length) * dot(d.step, d.product);
        for (Index s = 0; s < support.size(); ++s) {
            const Index i = support.at[s];
            double step = length * d.step[s];
            if (limits_[s] <= length) {
                move.x[i] = stops_.size() > 0 ? stops_[s] : 0;
                stopped_.push_back(support.columns[s]);
                shortfall_.push_back(move.x[i] - problem.x[i] - step);
                curved += 2 * shortfall_.back() * length * d.product[s];
                step = move.x[i] - problem.x[i];
            } else {
                move.x[i] = problem.penalty.bounds().clip(support.columns[s], move.x[i] + step);
            }
            change += step * (problem.slopes[i] + problem.ridge[i] * step / 2);
        }
        move.step = {length, count_of(stopped_)};
        if (!stopped_.empty()) {
            const Vector extra = Eigen::Map<Vector>(shortfall_.data(), move.step.n_stopped);
            problem.model.times(stopped_, extra, image_, product_, context);
            curved += dot(extra, product_);
            move.image += image_;
        }
        change +=
            problem.damping * (std::max(curved, 0.0) + epsilon * square(length * magnitude_)) / 2;
        for (Index s = 0; s < support.size(); ++s) {
            if (s > 0 && support.part[s] == support.part[s - 1]) continue;
            const Index block = problem.set.blocks[support.part[s]];
            const Index i = problem.set.start[support.part[s]];
            change += problem.penalty.value(block, &move.x[i], problem.t) -
                      (1 + penalty_roundings * epsilon) *
                          problem.penalty.value(block, &problem.x[i], problem.t);
        }
        move.change = change;
    }

    /// The sum of |d| in units of the curvature, which sets the rounding error of d' H d.
    double magnitude_ = 0;
    /// `stops_` are the values at those limits, and are empty without bounds.
    Vector limits_, stops_, image_, product_;
    std::vector<std::pair<double, Index>> crossing_;
    Matrix stopped_image_;
    Indices stopped_;
    std::vector<double> shortfall_;
    Move best_, other_;
};

}  // namespace shrinkpath::detail
