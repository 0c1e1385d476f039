#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "shrinkpath/absorbing/absorbed_curvature.hpp"
#include "shrinkpath/families/response.hpp"

// Factors that are crossed with the strata of a conditional model. At each point their intercepts
// are fitted and join the offset, so the loss is the conditional one, profiled over them.
namespace shrinkpath::detail {

/// Newton's method for the intercepts of the crossed factors, at one linear predictor.
class CrossedIntercepts {
  public:
    /// The model is Poisson's if it `has_counts`, and otherwise linear. `intercepts` has a start,
    /// or is empty. Null weights are 1. All must outlive it.
    CrossedIntercepts(const Response& within, const Factors& factors, const VectorRef& y,
                      bool has_counts, const Vector& eta, const double* weights, Vector& intercepts,
                      Context& context)
        : within_(within),
          factors_(factors),
          has_counts_(has_counts),
          y_(y.data(), y.size()),
          base_(eta),
          weights_(weights),
          a_(intercepts),
          context_(context),
          residual_(eta.size()),
          curvature_(eta.size()) {
        for (Index i = 0; has_counts && i < y.size(); ++i) residual_[i] = weight(i) * y[i];
        totals_ = factors.sums(has_counts ? residual_.data() : weights, factors.n_crossed());
        if (a_.size() == 0) a_.setZero(totals_.size());
        // A training set can leave a level only zeros.
        for (Index j = 0; has_counts && j < a_.size(); ++j)
            a_[j] = totals_[j] == 0 ? never : a_[j] < never / 2 ? 0 : a_[j];
        evaluate(a_);
        for (Index i = 0; !has_counts && i < y.size(); ++i)
            squares_ += weight(i) * (square(y[i]) + square(eta_[i]));
    }

    /// Newton's method for the coefficients converges only as far as the intercepts are exact.
    void fit() { fit(has_counts_ ? 1e-27 : 1e-23); }

    /// The `tolerance` is a squared relative error.
    void fit(double tolerance) {
        constexpr int most_steps = 500, most_stalls = 2, sweeps_before_newton = 2;
        // Only below this error can a step that gains little have met rounding.
        constexpr double nearly_exact = 1e-17, loosest_step = 1e-4, margin = 0.01;
        double last = infinity;
        for (int step = 0, stalls = 0; step < most_steps; ++step) {
            const bool was_far = is_far();
            if (was_far) scale_each_factor();
            if (was_far && step < sweeps_before_newton) continue;
            const double error = (gradient_.array().square() / totals_.array().max(tiny)).sum();
            const double size = scale();
            stalls += error < nearly_exact * size && error > std::exchange(last, error) / 2;
            if ((!(error > tolerance * size) && !was_far) || stalls == most_stalls) return;
            // A step need be no more exact than its quadratic model is.
            const double allowed = has_counts_ ? error * std::min(loosest_step, error / size) : 0;
            take_step(std::max(allowed, margin * tolerance * size));
        }
        fail(
            "the intercepts of the absorbed factors do not converge, since the linear "
            "predictor is too extreme; ",
            has_counts_ ? "if the columns separate zero counts from others, use fewer or "
                          "penalise them, and otherwise "
                        : "",
            "check the offset, and look for wild values in X and y");
    }

  private:
    /// The logarithm of a mean of 0.
    static constexpr double never = -1e4;

    double weight(Index row) const { return weights_ ? weights_[row] : 1; }

    void evaluate(const Vector& a) {
        context_.checkpoint();
        eta_ = base_;
        factors_.add_crossed(a, eta_.data());
        const Piece all{{0, eta_.size()}, {0, factors_.strata().count}};
        sums_ = within_.evaluate(
            all, {eta_.data(), weights_, false, residual_.data(), curvature_.data()}, scratch_);
        gradient_ = factors_.sums(residual_.data(), factors_.n_crossed());
    }

    /// What the error is relative to: the total count, or the residuals' sum of squares. That
    /// is kept above the rounding of the terms which cancel in them.
    double scale() const {
        constexpr double least_share = 1e-6;
        return has_counts_ ? totals_.sum() : 2 * sums_.loss + least_share * squares_;
    }

    /// Whether some level's fitted total is so far from its count that Newton's step is poor.
    bool is_far() const {
        return has_counts_ &&
               (gradient_.array().abs() > totals_.array() / 2 && totals_.array() > 0).any();
    }

    /// One sweep of iterative proportional fitting, which never raises the loss.
    void scale_each_factor() {
        constexpr double least_ratio = 1e-13;  // the rest is rounding
        for (Index f = 0; f < factors_.n_crossed(); ++f) {
            for (Index j = factors_.first[f]; j < factors_.first[f + 1]; ++j) {
                if (totals_[j] > 0)
                    a_[j] -= std::log(std::max(1 + gradient_[j] / totals_[j], least_ratio));
            }
            evaluate(a_);
        }
    }

    /// A row that is badly misfitted has almost no curvature, so a share of its residual stands in.
    /// That share falls while whole steps succeed, since it would slow the last ones.
    void take_step(double most_error) {
        constexpr int most_halvings = 60;
        constexpr double change_of_damping = 30, least_damping = 1e-12, most_damping = 1e-2;
        for (Index i = 0; has_counts_ && i < y_.size(); ++i) {
            const double damped = damping_ * std::abs(residual_[i]);
            if (residual_[i] < 0 && curvature_[i] < -residual_[i])
                curvature_[i] = std::max(residual_[i] + weight(i) * y_[i], damped);
        }
        Vector step = Absorber(factors_, curvature_.data()).solve(gradient_, most_error, context_);
        const double most = sums_.loss + 64 * epsilon * (sums_.magnitude + std::abs(sums_.loss));
        for (int halving = 0; halving < most_halvings; ++halving, step /= 2) {
            evaluate(a_ - step);
            if (has_counts_ && !(sums_.loss <= most)) continue;
            a_ -= step;
            damping_ *= halving == 0 ? 1 / change_of_damping : change_of_damping;
            damping_ = std::clamp(damping_, least_damping, most_damping);
            return;
        }
        damping_ = most_damping;
        evaluate(a_);
    }

    const Response& within_;
    const Factors& factors_;
    const bool has_counts_;
    const Eigen::Map<const Vector> y_;
    const Vector& base_;
    const double* weights_;
    Vector& a_;
    Context& context_;
    /// Per level: the weighted count, or else the weight.
    Vector totals_;
    /// In a linear model: those of y and the linear predictor.
    double squares_ = 0;
    double damping_ = 1e-4;
    // At the last point.
    Vector eta_, residual_, curvature_, gradient_;
    PointSums sums_;
    Scratch scratch_;
};

/// A conditional model's response, for linear predictors to which `add_crossed_intercepts` has been
/// applied. All the rows are one piece.
class CrossedResponse final : public Response {
  public:
    CrossedResponse(std::unique_ptr<const Response> within, const Factors& factors,
                    const VectorRef& y, bool has_counts)
        : within_(std::move(within)),
          factors_(factors),
          y_(y.data(), y.size()),
          has_counts_(has_counts),
          all_{{0, factors.n_rows()}, {0, factors.strata().count}} {}

    bool has_crossed_factors() const override { return true; }

    void add_crossed_intercepts(double* eta, const double* offset, const double* weights,
                                Vector& intercepts, Context& context) const override {
        Vector whole = Eigen::Map<const Vector>(eta, all_.rows.size());
        if (offset) whole += Eigen::Map<const Vector>(offset, whole.size());
        CrossedIntercepts(*within_, factors_, y_, has_counts_, whole, weights, intercepts, context)
            .fit();
        factors_.add_crossed(intercepts, eta);
    }

    PointSums evaluate(Piece, BlockPoint point, Scratch& scratch) const override {
        return within_->evaluate(all_, point, scratch);
    }

    std::unique_ptr<RowCurvature> curvature_at(const double* eta,
                                               const double* weights) const override {
        Vector residual(all_.rows.size()), d(all_.rows.size());
        Scratch scratch;
        evaluate(all_, {eta, weights, false, residual.data(), d.data()}, scratch);
        return std::make_unique<AbsorbedCurvature>(std::move(d), factors_);
    }

    /// The intercepts follow a step. Under separation they undo it in the rows with a count, so it
    /// is absorbed with weights that all but ignore the others.
    double residual_shrinkage(Piece, const TableRef& change, const double* weights) const override {
        if (!has_counts_) return 0;
        constexpr double weight_of_zero = 1e-4, share_of_error = 1e-9;
        Vector d(change.rows());
        for (Index i = 0; i < d.size(); ++i)
            d[i] = weights && weights[i] == 0 ? 0 : y_[i] > 0 ? 1 : weight_of_zero;
        Matrix absorbed = change;
        Context one_thread;
        Absorber(factors_, d.data()).absorb(absorbed, one_thread, share_of_error);
        return within_->residual_shrinkage(all_, absorbed, weights);
    }

    std::pair<bool, bool> bounded_sides(const Vector& values) const override {
        return within_->bounded_sides(values);
    }

  private:
    std::unique_ptr<const Response> within_;
    const Factors& factors_;
    Eigen::Map<const Vector> y_;
    bool has_counts_;
    Piece all_;
};

}  // namespace shrinkpath::detail
