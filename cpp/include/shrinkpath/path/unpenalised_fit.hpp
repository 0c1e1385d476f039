#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/path/anderson.hpp"
#include "shrinkpath/path/coordinates.hpp"

namespace shrinkpath::detail {

struct NewtonOptions {
    /// The coordinates that stay where they start, and need not be 0.
    Indices held;
    /// Whether the optimum is known to be finite.
    bool is_finite = false;
    /// Whether the curvature leaves out a part of the objective, as it does Firth's term.
    bool has_partial_curvature = false;
    /// It ends once the next step would lower the mean loss by no more than this.
    double loss_tolerance = 0;
};

/// Newton's method, resumable, for a few coefficients without a penalty. It also decides whether
/// they separate the data.
///
/// The linearised residuals after a Newton step are orthogonal to the columns. If its `reach` is
/// under 1 they keep their signs, which proves that a finite optimum exists. Under separation the
/// steps stay that long while the loss stops falling.
class UnpenalisedFit {
  public:
    /// It ends once its gradient is `precision` times that of the other columns. With an infinite
    /// `precision` it ends as soon as it knows whether there is an optimum.
    UnpenalisedFit(const Loss& loss, const Coordinates& coordinates, const Indices& wanted,
                   Vector start, double precision, NewtonOptions options = {})
        : loss_(loss),
          coordinates_(coordinates),
          precision_(precision),
          options_(std::move(options)),
          trial_(std::move(start)) {
        for (const Index j : wanted) {
            if (coordinates.is_usable(j)) free_.push_back(j);
        }
        require_memory(4 * square(double(free_.size())),
                       join("a fit of ", free_.size(), " unpenalised columns"), "penalise them");
        has_optimum_ = options_.is_finite || !loss.set().family->traits.can_separate ||
                       coordinates.columns_among(free_).empty();
        prepare_request();
    }

    const Request& request() const { return request_; }
    bool done() const { return done_; }
    bool separated() const { return n_idle_long_steps_ >= idle_steps_of_separation; }
    bool converged() const {
        return has_optimum_ &&
               (is_within_tolerance() || violation_ <= converged_share * first_size_);
    }
    const SharedPoint& point() const { return best_; }
    Index iterations() const { return iterations_; }
    /// The last step, which under separation is the way to infinity.
    const Vector& step() const { return step_; }
    /// The coordinates that are fitted. The others stay 0, because earlier ones explain them.
    const Indices& free() const { return free_; }

    /// Under separation, the columns that run off to infinity, the fastest first.
    Indices diverging() const {
        Indices columns = coordinates_.columns_among(free_);
        const auto speed = [&](Index j) { return std::abs(step_[j]) / coordinates_.unit()[j]; };
        std::stable_sort(columns.begin(), columns.end(),
                         [&](Index a, Index b) { return speed(a) > speed(b); });
        while (speed(columns.back()) < slowest_divergence * speed(columns.front()))
            columns.pop_back();
        return columns;
    }

    void accept(Evaluation evaluation, Context& context) {
        const auto point =
            std::make_shared<const Point>(coordinates_.read(request_, evaluation, 0, trial_));
        done_ = ++iterations_ >= most_iterations;
        if (best_ && !loss_.set().is_quadratic()) {
            const bool is_short =
                evaluation.residual_shrinkage < safe_reach && std::isfinite(point->loss);
            if (is_short && last_exact_step_.size() > 0) return end_at_lost_curvature();
            has_optimum_ |= is_short;
            if (point->safe_share < 1) {
                trial_ = best_->b + (length_ *= point->safe_share) * step_;
                return prepare_request();
            }
            if (!(point->loss <= best_->loss + coordinates_.loss_noise(*best_, free_))) {
                history_.clear();
                if (plain_step_.size() > 0) step_ = 2 * std::exchange(plain_step_, Vector());
                done_ |=
                    (length_ /= 2) < shortest_length || (has_optimum_ && precision_ == infinity);
                if (done_ && last_exact_step_.size() > 0) return end_at_lost_curvature();
                trial_ = best_->b + length_ * step_;
                return prepare_request();
            }
            n_idle_long_steps_ =
                !has_optimum_ && decrement_ < idle_decrement * loss_.set().loss_scale
                    ? n_idle_long_steps_ + 1
                    : 0;
            const double magnitude = evaluation.sums[0].curvature_magnitude / loss_.set().weight;
            if (!has_optimum_ && last_exact_step_.size() == 0 &&
                decrement_ < least_curvature * magnitude)
                last_exact_step_ = step_;
        }
        const bool first = !best_;
        best_ = point;
        if (first)
            first_size_ = std::max({point->residual_rms, coordinates_.largest_gradient(*point),
                                    point->magnitude * share_of_magnitude});
        // Only a step finds the aliased columns, which an exact fit must report.
        const bool needs_step = first && precision_ == 0 && !request_.curvature_columns.empty();
        done_ |= (is_settled() && has_optimum_ && !needs_step) || separated();
        if (done_) return;
        find_step(*loss_.quadratic(request_, evaluation, coordinates_.scale(), context), first,
                  context);
        done_ = converged() && (is_within_tolerance() ||
                                (precision_ == 0 && decrement_ * loss_.set().loss_scale <
                                                        square(negligible_step * first_size_)));
        if (options_.has_partial_curvature) accelerate();
        trial_ = best_->b + length_ * step_;
        prepare_request();
    }

  private:
    /// The proof needs a value under 1. The margin allows for a floored curvature and an
    /// approximate Hessian.
    static constexpr double safe_reach = 0.4;
    /// So many long steps that each lower the mean loss by less than this mean separation.
    static constexpr Index idle_steps_of_separation = 3;
    static constexpr double idle_decrement = 1e-10;
    /// Below this share of the terms that cancel in it, a curvature is about to be lost to
    /// rounding.
    static constexpr double least_curvature = 1e-13;
    /// Beside the fastest column, a step this small is that of a finite coefficient settling.
    static constexpr double slowest_divergence = 1e-4;
    /// The gradient, over its size at the start, at which standard errors have all their digits.
    /// That size includes enough of huge counts for this to be above their rounding.
    static constexpr double converged_share = 1e-9, share_of_magnitude = 1e-5;
    /// Over the same size, a step that would change only the last digit or two of a coefficient.
    static constexpr double negligible_step = 1e-14;
    /// A tiny step that does not cut the gradient has met rounding.
    static constexpr double stalled_contraction = 0.8, rounding_decrement = 1e-14;
    /// A column is aliased if earlier ones explain all but this share of its variance.
    static constexpr double aliased_pivot = 1e-11;
    /// Per standard deviation. Later steps may also double the largest coefficient.
    static constexpr double longest_first_step = 10;
    /// Far more than any fit that is getting anywhere needs.
    static constexpr Index most_iterations = 300;
    static constexpr double shortest_length = 1e-9, longest_mixture = 10;

    bool is_within_tolerance() const {
        return options_.loss_tolerance > 0 && decrement_ / 2 <= options_.loss_tolerance;
    }

    /// The steps stayed long for as long as their curvature was known. One that is short or
    /// fails after that proves no optimum, and does not show the way to infinity either.
    void end_at_lost_curvature() {
        step_ = last_exact_step_;
        n_idle_long_steps_ = idle_steps_of_separation;
        done_ = true;
    }

    void accelerate() {
        plain_step_.resize(0);
        if (length_ < 1) return history_.clear();
        const Vector mixture = history_.mix(best_->b + step_, step_, -best_->gradient);
        if (mixture.size() == 0) return;
        // A mixture that goes uphill or much further has left the range of the steps behind it.
        const double gain = dot(Vector(best_->b - mixture), best_->gradient);
        if (gain > 0 && gain < longest_mixture * decrement_)
            plain_step_ = std::exchange(step_, mixture - best_->b);
    }

    bool is_settled() {
        const double before = violation_;
        violation_ = 0;
        for (const Index j : free_) {
            violation_ =
                std::max(violation_, std::abs(best_->gradient[j]) * coordinates_.unit()[j]);
        }
        const bool rounding =
            violation_ > stalled_contraction * before &&
            decrement_ * loss_.set().loss_scale < rounding_decrement * square(first_size_);
        stalls_ += rounding;
        // Steps from a partial curvature may gain little for a while without having met rounding.
        const Index most_stalls = options_.has_partial_curvature && !converged() ? 50 : 2;
        return precision_ == infinity || stalls_ >= most_stalls ||
               violation_ <= 2 * epsilon * first_size_ ||
               violation_ <= precision_ * coordinates_.largest_gradient(*best_);
    }

    void find_step(Quadratic& model, bool first, Context& context) {
        step_ = Vector::Zero(coordinates_.size());
        decrement_ = 0;
        if (free_.empty()) return;
        Cholesky factor;
        factor.factor(model.gram(free_, free_),
                      first ? Cholesky::IfDependent::ignore : Cholesky::IfDependent::damp,
                      first ? aliased_pivot : Cholesky::rounding_pivot, &context);
        const Vector gradient = gather(best_->gradient, free_);
        Vector newton = gradient;
        factor.solve(newton.data());
        decrement_ = dot(newton, gradient);
        double longest = 0, size = 0;
        Indices kept;
        for (Index c = 0; c < count_of(free_); ++c) {
            const Index j = free_[c];
            if (!factor.ignores(c)) kept.push_back(j);
            step_[j] = -newton[c];
            longest = std::max(longest, std::abs(newton[c]) / coordinates_.unit()[j]);
            size = std::max(size, std::abs(best_->b[j]) / coordinates_.unit()[j]);
        }
        free_ = std::move(kept);
        length_ =
            loss_.set().is_quadratic() ? 1 : std::min(1.0, (longest_first_step + size) / longest);
    }

    void prepare_request() {
        request_ = coordinates_.request({&trial_}, merged(sorted_unique(free_), options_.held));
        const bool needs_others = precision_ < infinity && options_.loss_tolerance == 0;
        request_.gradient = needs_others ? Gradient::all : Gradient::on_columns;
        request_.diagnostics = true;
        if (!has_optimum_ && step_.size() > 0)
            request_.direction = coordinates_.step_in(request_, step_);
        if (best_) coordinates_.note_step(request_, 0, best_->b, trial_);
        if (!free_.empty()) ask_for_model(request_, coordinates_, free_, 0);
        request_.needs_gram = true;
    }

    const Loss& loss_;
    const Coordinates& coordinates_;
    double precision_;
    NewtonOptions options_;
    Indices free_;
    /// `plain_step_` is Newton's own, while `step_` is a mixture.
    Vector trial_, step_, plain_step_;
    /// Empty unless the curvature has since been lost to rounding.
    Vector last_exact_step_;
    Anderson history_;
    SharedPoint best_;
    Request request_;
    double length_ = 1, decrement_ = infinity, violation_ = infinity, first_size_ = 0;
    Index iterations_ = 0, n_idle_long_steps_ = 0, stalls_ = 0;
    bool has_optimum_ = false, done_ = false;
};

}  // namespace shrinkpath::detail
