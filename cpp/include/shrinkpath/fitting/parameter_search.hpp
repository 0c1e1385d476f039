#pragma once

#include "shrinkpath/families/response.hpp"

namespace shrinkpath::detail {

/// The maximum-likelihood value of a family's parameter, by Newton's method in its logarithm.
///
/// It starts from 1, and not from infinity. The likelihood can have a low maximum there, since one
/// huge count that is fitted exactly outweighs the overdispersion of many small ones.
class ParameterSearch {
  public:
    /// The value to try next or, once it `is_settled`, the estimate.
    double value() const { return is_infinite_ ? infinity : std::exp(best_ + step_); }
    bool is_settled() const { return is_infinite_ || std::abs(step_) < tolerance; }
    bool has_given_up() const { return n_trials_ >= most_trials; }

    /// Whether the data say so little of the parameter that infinity may be a higher maximum.
    bool is_vague() const { return !is_infinite_ && information_ < least_information; }
    bool is_beaten_by(const PointSums& sums) const { return objective_of(sums) < objective_; }

    /// Takes the sums at `value()` over rows of this `weight`, and returns whether it keeps that
    /// point. The coefficients may have moved too.
    bool accept(const PointSums& sums, double weight) {
        ++n_trials_;
        const double objective = objective_of(sums);
        if (!(objective <= objective_ + rounding * (std::abs(sums.loss) + sums.magnitude))) {
            step_ /= 2;
            return false;
        }
        best_ += step_;
        objective_ = objective;
        const double slope = sums.parameter_slope, curvature = sums.parameter_curvature;
        information_ = curvature;
        step_ = curvature > 0 ? std::clamp(-slope / curvature, -longest_step, longest_step)
                              : std::copysign(longest_step, -slope);
        // Toward a maximum at infinity, the objective is linear in 1 / value. Newton's step is
        // then 1, and the slope is all that is left to gain.
        const bool is_linear = std::abs(step_ - 1) < near_one;
        if (is_linear) step_ = longest_step;
        is_infinite_ = step_ > 0 && ((is_linear && -slope < negligible_gain * weight) ||
                                     best_ > std::log(largest_value));
        return true;
    }

  private:
    static constexpr double tolerance = 1e-6, rounding = 1e-13, longest_step = 2.5, near_one = 0.05;
    /// The first is per row. Past the second, the slope has no digits left.
    static constexpr double negligible_gain = 1e-9, largest_value = 1e13;
    static constexpr Index most_trials = 200;
    /// A standard error of a tenth of the value.
    static constexpr double least_information = 100;

    /// Minus the log-likelihood.
    static double objective_of(const PointSums& sums) {
        return sums.loss - sums.least_loss - sums.saturated;
    }

    double best_ = 0, step_ = 0, objective_ = infinity, information_ = 0;
    bool is_infinite_ = false;
    Index n_trials_ = 0;
};

}  // namespace shrinkpath::detail
