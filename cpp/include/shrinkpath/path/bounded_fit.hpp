#pragma once

#include "shrinkpath/path/problem.hpp"
#include "shrinkpath/path/unpenalised_fit.hpp"

namespace shrinkpath::detail {

/// `UnpenalisedFit` within bounds, by Lawson and Hanson's active-set method (1974). It frees the
/// coefficients whose gradient points away from their bound, and goes toward the free fit until
/// one of them would pass a bound. Without bounds it is a single fit.
class BoundedFit {
  public:
    /// `start` is 0 wherever there are bounds.
    BoundedFit(const Problem& problem, const Indices& wanted, Vector start, double precision)
        : problem_(problem), precision_(precision), allowed_(std::move(start)) {
        for (const Index j : wanted) {
            (bounds().has_sign(j) ? at_bound_ : free_).push_back(j);
            rounds_left_ += rounds_per_constraint * bounds().has(j);
        }
        start_fit();
    }

    const UnpenalisedFit& fit() const { return *fit_; }

    void accept(Evaluation evaluation, Context& context) {
        fit_->accept(std::move(evaluation), context);
        if (fit_->done() && (meets_a_bound() || free_violators())) start_fit();
    }

  private:
    /// The method needs about one. The limit ends a cycle that rounding has caused.
    static constexpr Index rounds_per_constraint = 3;

    const Bounds& bounds() const { return problem_.penalty->bounds(); }

    void start_fit() {
        NewtonOptions options;
        // A free column that turns out to be aliased keeps its value too.
        for (const Index j : merged(sorted_unique(free_), sorted_unique(at_bound_))) {
            if (allowed_[j] != 0) options.held.push_back(j);
        }
        fit_.emplace(*problem_.loss, problem_.coordinates, free_, allowed_, precision_,
                     std::move(options));
    }

    /// On the way to the fit or, if that separates, on from there to infinity.
    bool meets_a_bound() {
        const Vector& b = fit_->point()->b;
        if (go_to_first_bound(b - allowed_, free_, 1)) return true;
        allowed_ = b;
        return fit_->separated() && go_to_first_bound(fit_->step(), fit_->diverging(), infinity);
    }

    /// Returns whether one of the `watched` coefficients has a bound within `longest` steps.
    bool go_to_first_bound(const Vector& step, const Indices& watched, double longest) {
        const auto room = [&](Index j) { return bounds().room(j, allowed_[j], step[j]); };
        double length = longest;
        for (const Index j : watched) length = std::min(length, room(j));
        if (length == longest) return false;
        Indices kept;
        for (const Index j : free_) {
            const bool stops = room(j) <= length;
            allowed_[j] = stops ? bounds().toward(j, step[j])
                                : bounds().clip(j, allowed_[j] + length * step[j]);
            (stops ? at_bound_ : kept).push_back(j);
        }
        free_ = std::move(kept);
        return true;
    }

    /// Returns whether there were any.
    bool free_violators() {
        if (fit_->separated() || rounds_left_-- == 0) return false;
        const Point& point = *fit_->point();
        const double tolerance = precision_ * problem_.coordinates.largest_gradient(point);
        const Index before = count_of(free_);
        Indices kept;
        for (const Index j : at_bound_) {
            const double pull = -point.gradient[j] * problem_.coordinates.unit()[j];
            const bool moves = std::abs(pull) > tolerance && !bounds().stops(j, allowed_[j], pull);
            (moves ? free_ : kept).push_back(j);
        }
        at_bound_ = std::move(kept);
        return count_of(free_) > before;
    }

    const Problem& problem_;
    double precision_;
    /// The last point within the bounds.
    Vector allowed_;
    Indices free_, at_bound_;
    Index rounds_left_ = 0;
    std::optional<UnpenalisedFit> fit_;
};

}  // namespace shrinkpath::detail
