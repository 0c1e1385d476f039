#pragma once

#include "shrinkpath/penalty/options.hpp"

namespace shrinkpath::detail {

/// The lasso, MCP or SCAD as a function of a size r >= 0. Each has a slope that stays at its level
/// up to one knot, falls linearly to 0 at a second, and is 0 from there on.
class Profile {
  public:
    /// It is P(h r) / h for the `curvature` h, so that gamma means what it does in a linear model.
    Profile(Shape shape, double gamma, double level, double curvature = 1) : level_(level) {
        if (shape == Shape::linear) return;
        first_knot_ = shape == Shape::mcp ? 0 : level / curvature;
        second_knot_ = gamma * level / curvature;
        fall_ = curvature / (shape == Shape::mcp ? gamma : gamma - 1);
    }

    double slope(double r) const {
        if (r <= first_knot_) return level_;
        return r < second_knot_ ? fall_ * (second_knot_ - r) : 0;
    }

    double second_derivative(double r) const {
        return r > first_knot_ && r < second_knot_ ? -fall_ : 0;
    }

    double value(double r) const {
        if (r <= first_knot_) return level_ * r;
        const double end = std::min(r, second_knot_);
        return level_ * end - fall_ * square(end - first_knot_) / 2;
    }

    /// The first minimum of h r^2 / 2 - pull * r + value(r) met by going downhill from `from`.
    /// It never climbs, so it serves at any curvature h > 0.
    double descend(double pull, double h, double from) const {
        const auto tilt = [&](double r) { return h * r - pull + slope(r); };
        const double inner = std::max(0.0, (pull - level_) / h), outer = pull / h;
        if (first_knot_ == infinity) return inner;
        const double low = tilt(first_knot_), high = tilt(second_knot_);
        // The middle piece holds a minimum only if the derivative turns positive within it.
        if (low < 0 && high > 0)
            return first_knot_ + (second_knot_ - first_knot_) * low / (low - high);
        if (low < 0) return outer;
        if (high > 0) return inner;
        // There are two minima, with a maximum between the knots.
        if (from <= first_knot_) return inner;
        return from >= second_knot_ || tilt(from) < 0 ? outer : inner;
    }

  private:
    double level_, first_knot_ = infinity, second_knot_ = infinity, fall_ = 0;
};

}  // namespace shrinkpath::detail
