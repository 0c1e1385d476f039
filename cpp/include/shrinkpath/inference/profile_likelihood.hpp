#pragma once

#include "shrinkpath/inference/likelihood.hpp"

namespace shrinkpath::detail {

/// Where the fits of a profile begin.
struct ProfileStart {
    /// The coordinates at the estimate, and how they move with the profiled one.
    Vector point, trace;
    /// The columns to fit. The others are held.
    Indices free;
    /// Whether those fits have a finite maximum.
    bool is_finite;
    /// How the coordinates move with the profiled one if the mean linear predictor stays.
    Vector about_mean;
};

/// The likelihood of one coefficient, with all others at their best for each of its values.
///
/// The root of the deviance that it loses is nearly linear in the distance from the estimate
/// (Bates and Watts, 1988), so Newton's method finds the end of an interval in a few fits.
class ProfileLikelihood {
  public:
    /// `se` is coordinate j's standard error, which is infinite if it separates.
    ProfileLikelihood(Likelihood& likelihood, const Point& best, Index j, ProfileStart start,
                      double se, double dispersion)
        : likelihood_(likelihood),
          best_(best),
          j_(j),
          start_(std::move(start)),
          se_(se),
          dispersion_(dispersion) {
        start_.free.erase(std::remove(start_.free.begin(), start_.free.end(), j),
                          start_.free.end());
        // Whether the other columns separate does not depend on this coefficient. So the fit at 0
        // settles that for all the others, which can then start between it and the estimate.
        if (separates()) root_at_zero_ = height_at(-best_.b[j_], start_.trace).root;
    }

    /// The likelihood-ratio statistic of a coefficient of 0.
    double statistic_at_zero() {
        Vector trace = start_.trace;
        return square(separates() ? root_at_zero_ : height_at(-best_.b[j_], trace).root);
    }

    /// The coordinate, on the `side` of -1 or 1, at which the root reaches `critical`.
    double limit(double side, double critical) {
        if (is_flat_) return side * infinity;
        const double estimate = best_.b[j_];
        Vector trace = start_.trace;
        double inside = 0, outside = infinity;
        // Steps outward double from the estimate or, if that is on its way to infinity, from 0.
        const double origin = separates() ? std::max(0.0, -side * estimate) : 0;
        double distance = separates() ? origin : critical * se_;
        for (int step = 0; step < most_steps; ++step) {
            const Height height = height_at(side * distance, trace);
            const double miss = critical - height.root, slope = side * height.slope;
            if (std::abs(miss) < close_enough && slope > 0)
                return estimate + side * (distance + miss / slope);
            // A fit that failed was too far out.
            (miss > 0 ? inside : outside) = distance;
            if (separates() && inside >= origin + farthest_past_zero) return side * infinity;
            // Where the other coefficients change from one maximum to another, the profile may
            // jump.
            if (outside - inside < close_enough * inside * close_enough)
                return estimate + side * inside;
            const double farthest = outside < infinity
                                        ? outside
                                        : inside + std::max(inside - origin, double(separates()));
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

    bool separates() const { return !(se_ < infinity); }

    /// Also corrects the `trace`.
    Height height_at(double change, Vector& trace) {
        const Coordinates& coordinates = likelihood_.coordinates();
        // A point on its way to infinity is no place to start from.
        Vector start = start_.is_finite
                           ? Vector(start_.point + change * trace)
                           : coordinates.start() + (best_.b[j_] + change) * start_.about_mean;
        start[j_] = best_.b[j_] + change;
        const UnpenalisedFit fit = likelihood_.maximise_loosely(start_.free, std::move(start),
                                                                start_.is_finite, dispersion_);
        if (!fit.converged() && !fit.separated()) return {not_a_number, not_a_number};
        const Point& point = *fit.point();
        if (separates() && point.b[j_] == 0) {
            start_.is_finite |= fit.converged();
            is_flat_ = fit.separated() && likelihood_.is_perfect(point);
        }
        if (change != 0) trace = (point.b - start_.point) / change;
        const double root =
            std::sqrt(std::max(0.0, likelihood_.deviance_between(point, best_)) / dispersion_);
        return {root, point.gradient[j_] * likelihood_.set().weight / (dispersion_ * root)};
    }

    Likelihood& likelihood_;
    const Point& best_;
    Index j_;
    ProfileStart start_;
    double se_, dispersion_, root_at_zero_ = not_a_number;
    /// Whether the other columns predict every y, whatever this coefficient is.
    bool is_flat_ = false;
};

}  // namespace shrinkpath::detail
