#pragma once

#include "shrinkpath/path/problem.hpp"
#include "shrinkpath/path/unpenalised_fit.hpp"

namespace shrinkpath::detail {

/// `UnpenalisedFit` under constraints on signs, by Lawson and Hanson's active-set method (1974).
/// It frees the coefficients whose gradient points to their allowed side, and goes toward the free
/// fit until one of them would pass 0. Without constraints it is a single fit.
class SignedFit {
  public:
    /// `start` is 0 wherever a sign is constrained.
    SignedFit(const Problem& problem, const Indices& wanted, Vector start, double precision)
        : problem_(problem), precision_(precision), allowed_(std::move(start)) {
        for (const Index j : wanted) (sign_of(j) == 0 ? free_ : at_zero_).push_back(j);
        rounds_left_ = rounds_per_constraint * count_of(at_zero_);
        start_fit();
    }

    const UnpenalisedFit& fit() const { return *fit_; }

    void accept(Evaluation evaluation, Context& context) {
        fit_->accept(std::move(evaluation), context);
        if (fit_->done() && (stop_at_first_zero() || free_violators())) start_fit();
    }

  private:
    /// The method needs about one. The limit ends a cycle that rounding has caused.
    static constexpr Index rounds_per_constraint = 3;

    double sign_of(Index j) const { return problem_.blocks().sign_of(j); }

    void start_fit() {
        NewtonOptions options;
        // A column that turns out to be aliased keeps its value.
        for (const Index j : sorted_unique(free_)) {
            if (allowed_[j] != 0) options.held.push_back(j);
        }
        fit_.emplace(*problem_.loss, problem_.coordinates, free_, allowed_, precision_,
                     std::move(options));
    }

    /// Returns whether the fit broke a constraint.
    bool stop_at_first_zero() {
        const Vector& b = fit_->point()->b;
        const auto length_to_zero = [&](Index j) {
            return b[j] * sign_of(j) < 0 ? allowed_[j] / (allowed_[j] - b[j]) : infinity;
        };
        double length = infinity;
        for (const Index j : free_) length = std::min(length, length_to_zero(j));
        if (length == infinity) return false;
        Indices kept;
        for (const Index j : free_) {
            const double value = allowed_[j] + length * (b[j] - allowed_[j]);
            const bool stops = length_to_zero(j) <= length || value * sign_of(j) < 0;
            allowed_[j] = stops ? 0 : value;
            (stops ? at_zero_ : kept).push_back(j);
        }
        free_ = std::move(kept);
        return true;
    }

    /// Returns whether there were any.
    bool free_violators() {
        if (fit_->separated() || rounds_left_-- == 0) return false;
        const Point& point = *fit_->point();
        allowed_ = point.b;
        const double tolerance = precision_ * problem_.coordinates.largest_gradient(point);
        const Index before = count_of(free_);
        Indices kept;
        for (const Index j : at_zero_) {
            const double pull = -sign_of(j) * point.gradient[j] * problem_.coordinates.unit()[j];
            (pull > tolerance ? free_ : kept).push_back(j);
        }
        at_zero_ = std::move(kept);
        return count_of(free_) > before;
    }

    const Problem& problem_;
    double precision_;
    /// The last point that meets the constraints.
    Vector allowed_;
    Indices free_, at_zero_;
    Index rounds_left_ = 0;
    std::optional<UnpenalisedFit> fit_;
};

}  // namespace shrinkpath::detail
