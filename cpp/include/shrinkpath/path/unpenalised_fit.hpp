#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/path/coordinates.hpp"
#include "shrinkpath/solver/cholesky.hpp"

namespace shrinkpath::detail {

/// Newton's method, resumable, for a few coefficients without a penalty. It also decides whether
/// they separate the data.
///
/// A Newton step gives residuals that are orthogonal to the columns. If it moves no log odds by as
/// much as 1, those residuals keep their signs, which proves that a finite optimum exists. Under
/// separation the steps stay that long while the loss stops falling.
class UnpenalisedFit {
  public:
    /// It ends once its gradient is `precision` times that of the other columns. With an infinite
    /// `precision` it ends as soon as it knows whether there is an optimum.
    UnpenalisedFit(const Loss& loss, const Coordinates& coordinates, const Indices& wanted,
                   Vector start, double precision)
        : loss_(loss), coordinates_(coordinates), precision_(precision), trial_(std::move(start)) {
        for (const Index j : wanted) {
            if (coordinates.is_usable(j)) free_.push_back(j);
        }
        require_memory(4 * square(double(free_.size())),
                       join("a fit of ", free_.size(), " unpenalised columns"), "penalise them");
        finite_ = loss.set().is_exact() || coordinates.columns_among(free_).empty();
        prepare_request();
    }

    const Request& request() const { return request_; }
    bool done() const { return done_; }
    bool separated() const { return suspicious_ >= 3; }
    bool converged() const { return finite_ && violation_ <= 1e-9 * first_size_; }
    const SharedPoint& point() const { return best_; }
    Index iterations() const { return iterations_; }
    /// The coordinates that are fitted, and those that stay 0 because earlier ones explain them.
    const Indices& free() const { return free_; }
    const Indices& aliased() const { return aliased_; }

    /// Under separation, the columns that run off to infinity, the fastest first.
    Indices diverging() const {
        Indices columns = coordinates_.columns_among(free_);
        const auto speed = [&](Index j) { return std::abs(step_[j]) / coordinates_.unit()[j]; };
        std::stable_sort(columns.begin(), columns.end(),
                         [&](Index a, Index b) { return speed(a) > speed(b); });
        while (speed(columns.back()) < 1e-4 * speed(columns.front())) columns.pop_back();
        return columns;
    }

    void accept(Evaluation evaluation) {
        const auto point =
            std::make_shared<const Point>(coordinates_.read(request_, evaluation, 0, trial_));
        done_ = ++iterations_ >= 300;
        if (best_ && !loss_.set().is_exact()) {
            finite_ |= evaluation.reach < 0.4 && std::isfinite(point->loss);
            if (!(point->loss <= best_->loss + coordinates_.loss_noise(*best_, free_))) {
                done_ |= (length_ /= 2) < 1e-9 || (finite_ && precision_ == infinity);
                trial_ = best_->b + length_ * step_;
                return prepare_request();
            }
            suspicious_ = !finite_ && decrement_ < 1e-10 ? suspicious_ + 1 : 0;
        }
        const bool first = !best_;
        best_ = point;
        if (first)
            first_size_ = std::max(point->residual_rms, coordinates_.largest_gradient(*point));
        done_ |= (is_settled() && finite_) || separated();
        if (done_) return;
        find_step(*loss_.quadratic(request_, evaluation, coordinates_.scale()), first);
        trial_ = best_->b + length_ * step_;
        prepare_request();
    }

  private:
    bool is_settled() {
        const double before = violation_;
        violation_ = 0;
        for (const Index j : free_) {
            violation_ =
                std::max(violation_, std::abs(best_->gradient[j]) * coordinates_.unit()[j]);
        }
        const bool rounding = violation_ > 0.8 * before && decrement_ < 1e-14 * square(first_size_);
        stalls_ += rounding;
        return precision_ == infinity || stalls_ >= 2 || violation_ <= 2 * epsilon * first_size_ ||
               violation_ <= precision_ * coordinates_.largest_gradient(*best_);
    }

    void find_step(Quadratic& model, bool first) {
        step_ = Vector::Zero(coordinates_.size());
        if (free_.empty()) return;
        Cholesky factor;
        factor.factor(model.gram(free_, free_),
                      first ? Cholesky::IfDependent::ignore : Cholesky::IfDependent::damp,
                      first ? 1e-11 : 1e-15);
        const Vector gradient = gather(best_->gradient, free_);
        Vector newton = gradient;
        factor.solve(newton.data());
        decrement_ = dot(newton, gradient);
        double longest = 0, size = 0;
        Indices kept;
        for (Index c = 0; c < count_of(free_); ++c) {
            const Index j = free_[c];
            (factor.ignores(c) ? aliased_ : kept).push_back(j);
            step_[j] = -newton[c];
            longest = std::max(longest, std::abs(newton[c]) / coordinates_.unit()[j]);
            size = std::max(size, std::abs(best_->b[j]) / coordinates_.unit()[j]);
        }
        free_ = std::move(kept);
        length_ = loss_.set().is_exact() ? 1 : std::min(1.0, (10 + size) / longest);
    }

    void prepare_request() {
        request_ = coordinates_.request({&trial_}, free_);
        request_.gradient = precision_ == infinity ? Gradient::on_columns : Gradient::all;
        request_.diagnostics = true;
        if (!finite_ && step_.size() > 0) {
            Vector& direction = request_.direction;
            direction.resize(count_of(request_.columns) + 1);
            direction[direction.size() - 1] =
                coordinates_.to_design(step_, request_.columns, direction.data());
        }
        if (!free_.empty()) ask_for_model(request_, loss_, coordinates_, free_, 0);
    }

    const Loss& loss_;
    const Coordinates& coordinates_;
    double precision_;
    Indices free_, aliased_;
    Vector trial_, step_;
    SharedPoint best_;
    Request request_;
    double length_ = 1, decrement_ = infinity, violation_ = infinity, first_size_ = 0;
    Index iterations_ = 0, suspicious_ = 0, stalls_ = 0;
    bool finite_ = false, done_ = false;
};

}  // namespace shrinkpath::detail
