#pragma once

#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/inference/error_model.hpp"
#include "shrinkpath/inference/sandwich.hpp"
#include "shrinkpath/selection/effect.hpp"
#include "shrinkpath/selection/exposure_regression.hpp"

namespace shrinkpath::detail {

/// Step 3 of `effect`, and its covariance.
///
/// The model is on D, on the exposures' fitted values and on the intercept. Those are orthogonal to
/// D, so they change no estimate, but with them the jackknife sees an exposure that only one
/// cluster has.
class OneStep {
  public:
    /// `parts` is from `ExposureRegression::split`. All the arguments must outlive it.
    OneStep(const SelectionRows& rows, const Matrix& parts, const Vector& eta, Context& context)
        : rows_(rows),
          m_(parts.cols() / 2),
          context_(context),
          point_(at_offset(first_indices(parts.cols()))),
          source_(clustered_source({Features(parts).detail_data(), rows.view().response,
                                    rows.view().weights, eta, rows.view().strata},
                                   rows.cluster, *rows.family)) {
        source_->prepare({}, plan_, context);
    }

    Information information(const ErrorModel& errors) const {
        return source_->information(point_, {errors.needs_spread(), errors.has_copies()}, context_);
    }

    /// `start` are the lasso's coefficients of the exposures, among its `n_nonzero`.
    void estimate(const Information& information, const ErrorModel& errors, const Vector& start,
                  Index n_nonzero, Effect& effect) const {
        const FamilyTraits& traits = rows_.family->traits;
        const Matrix whole_root = root_of(information.hessian), root = whole_root.leftCols(m_);
        const Matrix inverse = covariance_from(root, {}, context_);
        const double df = errors.n_free_rows() - double(n_nonzero + rows_.has_intercept);
        const std::optional<double> dispersion = errors.dispersion(information.spread, df);
        require(df > 0 || !traits.has_dispersion,
                "no degrees of freedom are left to estimate the dispersion");
        effect.cov = dispersion.value_or(1) * inverse;
        double df_of_t = dispersion ? df : infinity;
        effect.has_sandwich = errors.has_sandwich();
        if (effect.has_sandwich || !traits.has_classes) {
            const Sandwich units = effect.has_sandwich ? Sandwich::units : Sandwich::rows;
            const InfluenceWanted wanted = errors.influence(whole_root.transpose(), units);
            const SandwichParts parts = find_sandwich(*source_, point_, wanted, context_);
            Matrix sandwich = covariance_from(root, parts.products, context_);
            // The lasso has fitted away a part of the residuals.
            if (wanted.is_jackknife && df > 0) sandwich *= (df + double(n_nonzero - m_)) / df;
            const Matrix lost = directions_from(root, parts.lost, least_fragile_part, context_);
            for (Index e = 0; lost.cols() > 0 && e < m_; ++e) {
                if ((lost.row(e).array() == 0).all()) continue;
                sandwich.row(e).setConstant(not_a_number);
                sandwich.col(e).setConstant(not_a_number);
            }
            effect.cov = effect.has_sandwich ? sandwich : widened(effect.cov, sandwich);
            if (errors.is_jackknife()) df_of_t = parts.n_units - 1;
            if (wanted.sandwich == Sandwich::clusters) effect.n_clusters = Index(parts.n_units);
        }
        static_cast<Estimates&>(effect) = make_estimates(
            start - combine_columns(inverse, gradient()), effect.cov.diagonal(), df_of_t);
    }

  private:
    Vector gradient() const {
        Request request;
        request.columns = point_.columns;
        request.coef = point_.coef;
        request.intercept = point_.intercept;
        return source_->evaluate({&request}, context_)[0].gradient.topRows(m_);
    }

    /// As `inverse_root`, without the fitted values that are constant or dependent.
    Matrix root_of(const Matrix& hessian) const {
        constexpr double least_new_share = 1e-9;
        Indices order(rows_.has_intercept, 2 * m_), kept;
        for (Index c = 0; c < 2 * m_; ++c) order.push_back(c);
        Cholesky factor;
        factor.factor(hessian(order, order), Cholesky::IfDependent::ignore, least_new_share);
        for (Index c = 0; c < count_of(order); ++c) {
            if (order[c] < m_ || !factor.ignores(c)) kept.push_back(order[c]);
        }
        Matrix root = Matrix::Zero(count_of(kept), hessian.cols());
        root(first_indices(count_of(kept)), kept) =
            inverse_root(hessian(kept, kept), true, context_);
        return root;
    }

    /// The `model`'s correlations, with the larger of the two variances.
    static Matrix widened(const Matrix& model, const Matrix& sandwich) {
        Vector factors(model.rows());
        for (Index e = 0; e < factors.size(); ++e)
            factors[e] = sandwich(e, e) > model(e, e) && model(e, e) > 0
                             ? std::sqrt(sandwich(e, e) / model(e, e))
                             : 1;
        return factors.asDiagonal() * model * factors.asDiagonal();
    }

    const SelectionRows& rows_;
    Index m_;
    Context& context_;
    const Plan plan_;
    PackedPoints point_;
    std::unique_ptr<MemorySource> source_;
};

}  // namespace shrinkpath::detail
