#pragma once

#include "shrinkpath/inference/likelihood.hpp"

namespace shrinkpath::detail {

/// The likelihood of one coefficient, with all others at their best for each of its values.
///
/// The root of the deviance that it loses is nearly linear in the distance from the estimate
/// (Bates and Watts, 1988), so Newton's method finds the end of an interval in a few fits.
class ProfileLikelihood {
  public:
    /// `trace` is how the coordinates move with coordinate j near the `best` fit, and `se` is j's
    /// standard error, which is infinite if it separates.
    ProfileLikelihood(Likelihood& likelihood, const UnpenalisedFit& best, Index j, Vector trace,
                      double se, double dispersion)
        : likelihood_(likelihood),
          best_(*best.point()),
          j_(j),
          others_(likelihood.coordinates().columns_among(best.free())),
          trace_(std::move(trace)),
          se_(se),
          dispersion_(dispersion),
          is_finite_(best.converged()) {
        others_.erase(std::find(others_.begin(), others_.end(), j));
    }

    /// The likelihood-ratio statistic of a coefficient of 0.
    double statistic_at_zero() {
        Vector trace = trace_;
        return square(height_at(-best_.b[j_], trace).root);
    }

    /// The coordinate, on the `side` of -1 or 1, at which the root reaches `critical`.
    double limit(double side, double critical) {
        const double estimate = best_.b[j_];
        const bool separates = !(se_ < infinity);
        if (separates && side * estimate > 0) return side * infinity;
        Vector trace = trace_;
        double inside = 0, outside = infinity;
        // Steps outward double from the estimate or, if that is on its way to infinity, from 0.
        const double origin = separates ? std::abs(estimate) : 0;
        double distance = separates ? origin : critical * se_;
        for (int step = 0; step < most_steps; ++step) {
            const Height height = height_at(side * distance, trace);
            const double miss = critical - height.root, slope = side * height.slope;
            if (std::abs(miss) < close_enough && slope > 0)
                return estimate + side * (distance + miss / slope);
            // A fit that failed was too far out.
            (miss > 0 ? inside : outside) = distance;
            if (separates && inside >= origin + farthest_past_zero) return side * infinity;
            const double farthest = outside < infinity
                                        ? outside
                                        : inside + std::max(inside - origin, double(separates));
            distance += miss / slope;
            if (!(distance > inside && distance < farthest))
                distance = outside < infinity ? (inside + outside) / 2 : farthest;
        }
        return not_a_number;
    }

  private:
    /// The last step then leaves an error of about its square.
    static constexpr double close_enough = 3e-5;
    /// Enough for bisection alone.
    static constexpr int most_steps = 60;
    /// Per standard deviation. If so large a coefficient of the wrong sign loses nothing, other
    /// columns make up for any.
    static constexpr double farthest_past_zero = 16;

    struct Height {
        double root, slope;
    };

    /// Also corrects the `trace`.
    Height height_at(double change, Vector& trace) {
        const Coordinates& coordinates = likelihood_.coordinates();
        // A point on its way to infinity is no place to start from.
        Vector start = is_finite_ ? Vector(best_.b + change * trace) : coordinates.start();
        start[j_] = best_.b[j_] + change;
        const UnpenalisedFit fit =
            likelihood_.maximise_loosely(others_, std::move(start), is_finite_, dispersion_);
        if (!fit.converged() && !fit.separated()) return {not_a_number, not_a_number};
        const Point& point = *fit.point();
        if (change != 0) trace = (point.b - best_.b) / change;
        const double root =
            std::sqrt(std::max(0.0, likelihood_.deviance_between(point, best_)) / dispersion_);
        return {root, point.gradient[j_] * likelihood_.set().weight / (dispersion_ * root)};
    }

    Likelihood& likelihood_;
    const Point& best_;
    Index j_;
    Indices others_;
    Vector trace_;
    double se_, dispersion_;
    bool is_finite_;
};

}  // namespace shrinkpath::detail
