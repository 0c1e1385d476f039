#pragma once

#include "shrinkpath/path/trail.hpp"
#include "shrinkpath/solver/subproblem.hpp"

// Where a Newton step starts, and how far it may go.
namespace shrinkpath::detail {

/// Whether a guess at coefficient i must be set to 0, for crossing a kink or leaving one.
inline bool crosses_kink(const Subproblem& step, Index k, Index i, double guess) {
    if (step.x[i] == 0) return true;
    const Index block = step.set.blocks[k];
    return guess * step.x[i] < 0 && !step.penalty.is_smooth(block, step.t) &&
           step.penalty.has_member_kinks(block);
}

/// What the kinks and the bounds leave of such a guess. It takes no coefficient off its bound.
inline double allowed_guess(const Subproblem& step, Index k, Index i, double guess) {
    if (step.is_held(i)) return step.x[i];
    return crosses_kink(step, k, i, guess) ? 0
                                           : step.penalty.bounds().clip(step.set.columns[i], guess);
}

/// Centres the model at the forecast, and starts x as near to it as is allowed.
inline bool start_from(const Forecast& forecast, Subproblem& step, Context& context) {
    // The forecast can be non-zero where an older point was, outside the working set.
    Indices supports;
    for (const SharedPoint& point : forecast.points) supports = merged(supports, point->support);
    Vector rest = -forecast.combine(&Point::b, supports);
    Vector start = Vector::Zero(step.set.size());
    Indices places;
    for (Index k = 0, at = 0; k < step.set.count(); ++k) {
        const Range part = step.set[k];
        double agreement = 0;
        places.clear();
        for (Index i = part.begin; i < part.end; ++i) {
            const Index j = step.set.columns[i];
            if (step.x[i] != 0 && !(at < count_of(supports) && supports[at] == j))
                at = position_in(supports, j);
            const bool is_forecast = step.x[i] != 0 && at < count_of(supports) && supports[at] == j;
            places.push_back(is_forecast ? at++ : -1);
            if (is_forecast) agreement -= rest[places.back()] * step.x[i];
        }
        // A group that turns round has passed by its kink at 0.
        if (agreement < 0 && !step.penalty.is_smooth(step.set.blocks[k], step.t)) continue;
        for (Index i = part.begin; i < part.end; ++i) {
            const Index place = places[i - part.begin];
            if (place >= 0) rest[place] += start[i] = allowed_guess(step, k, i, -rest[place]);
        }
    }
    Index moved = 0;
    for (Index at = 0; at < rest.size(); ++at) {
        if (rest[at] == 0) continue;
        if (!step.model.covers(supports[at])) return false;
        supports[moved] = supports[at];
        rest[moved++] = rest[at];
    }
    supports.resize(moved);
    step.model.push(supports, rest.data(), step.image.data(), context);
    step.x = std::move(start);
    step.gradient = forecast.combine(&Point::gradient, step.set.columns);
    return true;
}

/// Limits a step to what a quadratic model can speak for, in linear predictor per standard
/// deviation.
inline void shorten(Subproblem& step, const Vector& before) {
    double longest = 0, size = 0;
    for (Index i = 0; i < before.size(); ++i) {
        if (step.unit[i] == 0) continue;
        longest = std::max(longest, std::abs(step.x[i] - before[i]) / step.unit[i]);
        size = std::max(size, std::abs(before[i]) / step.unit[i]);
    }
    constexpr double longest_first_step = 5;  // later ones may also double the largest coefficient
    const double limit = longest_first_step + size;
    if (longest > limit) step.x = before + limit / longest * (step.x - before);
}

}  // namespace shrinkpath::detail
