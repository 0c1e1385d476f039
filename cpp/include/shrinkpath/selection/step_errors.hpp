#pragma once

#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/inference/sandwich.hpp"
#include "shrinkpath/selection/effect.hpp"
#include "shrinkpath/selection/one_step.hpp"

namespace shrinkpath::detail {

/// The covariance of some targets of a `OneStep`, and their degrees of freedom. It is a sandwich
/// if the call asks for one. Otherwise, where y can contradict the model's variance, each variance
/// is the larger of the model's and the jackknife's by row.
class StepErrors {
  public:
    /// The residuals are the lasso's and not the step's, so a jackknife is multiplied by
    /// `correction`. It notes in `result` which errors these are.
    StepErrors(const OneStep& step, const ErrorModel& errors, const Indices& targets,
               double correction, Adjusted& result, Context& context)
        : step_(step),
          errors_(errors),
          context_(context),
          correction_(correction),
          root_(step.root_of(targets)) {
        result.has_sandwich = errors.has_sandwich();
        result.takes_larger_error = !result.has_sandwich && errors.needs_pearson_sums();
        if (result.has_sandwich) {
            const SandwichParts parts =
                find(step.absorbs() && !step.has_levels() ? Sandwich::rows : Sandwich::units);
            if (step.has_clusters()) result.n_clusters = Index(parts.n_units);
            cov = covariance_of(parts);
            df = df_of(parts);
            if (errors.weight_type() == WeightType::sampling) raise_to_floor();
            return;
        }
        cov = step.dispersion.value_or(1) * covariance_from(root_, {}, context);
        df.setConstant(root_.cols(), step.dispersion ? step.df : infinity);
        if (result.takes_larger_error) widen(find(Sandwich::rows));
        if (result.takes_larger_error && step.has_levels()) widen(find(Sandwich::units));
    }

    Matrix cov;
    Vector df;

    /// The few rows of a rare exposure often have small residuals by chance. So a variance is at
    /// least the sandwich's expectation under the model, H^-1 var(X' r) H^-1.
    void raise_to_floor() {
        const Matrix directions = cross_product(step_.root(), root_, context_);
        const Matrix images = cross_product(step_.variance_of_score(), directions, context_);
        for (Index e = 0; e < df.size(); ++e)
            cov(e, e) = std::max(cov(e, e), directions.col(e).dot(images.col(e)));
    }

  private:
    SandwichParts find(Sandwich units) const {
        InfluenceWanted wanted = errors_.influence(step_.root().transpose(), units);
        if (wanted.is_jackknife) {
            const Index m = root_.cols();
            wanted.sets = {Matrix::Zero(root_.rows(), m + 1), first_indices(m + 1)};
            for (Index e = 0; e < m; ++e) wanted.sets.directions.col(e) = root_.col(e).normalized();
        }
        return find_sandwich(step_.source(), step_.point(), std::move(wanted), context_);
    }

    /// A target that rests on one unit has NaN.
    Matrix covariance_of(const SandwichParts& parts) const {
        Matrix sandwich = covariance_from(root_, parts.products, context_);
        if (errors_.has_small_sample_rule() && step_.df > 0) sandwich *= correction_;
        const Matrix lost = directions_from(root_, parts.lost, least_fragile_part, context_);
        for (Index e = 0; lost.cols() > 0 && e < root_.cols(); ++e) {
            if ((lost.row(e).array() == 0).all()) continue;
            sandwich.row(e).setConstant(not_a_number);
            sandwich.col(e).setConstant(not_a_number);
        }
        return sandwich;
    }

    Vector df_of(const SandwichParts& parts) const {
        if (!errors_.has_small_sample_rule())
            return Vector::Constant(root_.cols(), step_.dispersion ? step_.df : infinity);
        return Vector::NullaryExpr(root_.cols(), [&](Index e) { return parts.df_of_set(e, 1); });
    }

    /// Keeps the model's correlations. Only the excess of the jackknife's variance J over the
    /// model's M rests on few rows, so the degrees of freedom are nu J / (J - M). They pass
    /// smoothly from the model's to the jackknife's own.
    void widen(const SandwichParts& parts) {
        const Vector jackknife = covariance_of(parts).diagonal(), nu = df_of(parts);
        Vector factors = Vector::Ones(df.size());
        for (Index e = 0; e < df.size(); ++e) {
            if (!(jackknife[e] > cov(e, e) && cov(e, e) > 0)) continue;
            factors[e] = std::sqrt(jackknife[e] / cov(e, e));
            df[e] = std::min(df[e], nu[e] / (1 - cov(e, e) / jackknife[e]));
        }
        cov = factors.asDiagonal() * cov * factors.asDiagonal();
    }

    const OneStep& step_;
    const ErrorModel& errors_;
    Context& context_;
    const double correction_;
    /// The targets' columns of the step's root.
    const Matrix root_;
};

}  // namespace shrinkpath::detail
