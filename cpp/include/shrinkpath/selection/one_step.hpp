#pragma once

#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/inference/error_model.hpp"
#include "shrinkpath/inference/sandwich.hpp"
#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/selection/effect.hpp"
#include "shrinkpath/selection/exposure_regression.hpp"

namespace shrinkpath::detail {

/// Newton's step H^-1 X' r from the linear predictor of a lasso, on some columns and the intercept,
/// and its covariance. A `target` is a place among those columns.
class OneStep {
  public:
    /// The data of `x`, and the other references, must outlive it.
    OneStep(const SelectionRows& rows, const ErrorModel& errors, const FeatureData& x,
            const Centring& centring, const Indices& columns, const Vector& eta, Context& context)
        : rows_(rows),
          errors_(errors),
          context_(context),
          point_(at_offset(columns)),
          source_(clustered_source(
              {x, rows.view().response, rows.view().weights, eta, rows.view().strata}, rows.cluster,
              *rows.family)) {
        source_->prepare({centring.shift, 0, centring.within_strata}, plan_, context);
        information =
            source_->information(point_, {errors.needs_spread(), errors.has_copies()}, context);
        factor_information();
    }

    Information information;
    std::optional<double> dispersion;
    /// The residuals' degrees of freedom, and those of the intervals.
    double df = 0, df_of_t = infinity;

    void find_dispersion(Index n_nonzero) {
        df = errors_.n_free_rows() - double(n_nonzero + rows_.has_intercept);
        require(df > 0 || !rows_.family->traits.has_dispersion,
                "no degrees of freedom are left to estimate the dispersion");
        dispersion = errors_.dispersion(information.spread, df);
    }

    /// Per column: whether it takes part in a linear dependence.
    std::vector<char> is_aliased;

    Vector change(const Indices& targets) const {
        Request request;
        request.columns = point_.columns;
        request.coef = point_.coef;
        request.intercept = point_.intercept;
        // The lasso has solved for the intercept.
        Vector score = Vector::Zero(root_.cols());
        score.head(score.size() - 1) = -source_->evaluate({&request}, context_)[0].gradient.col(0);
        return gather(dot_columns(root_, combine_columns(root_, score)), targets);
    }

    /// The diagonal of H^-1.
    Vector inverse_information(const Indices& targets) const {
        return gather(Vector(root_.colwise().squaredNorm()), targets);
    }

    /// The model's or a sandwich, as the errors ask. If `widens`, a variance is at least the one
    /// that is robust by row. It notes in `result` which it is.
    Matrix covariance(const Indices& targets, bool widens, Adjusted& result) {
        const Matrix root = root_(first_indices(root_.rows()), targets);
        df_of_t = dispersion ? df : infinity;
        result.has_sandwich = errors_.has_sandwich();
        const auto of_model = [&] {
            return Matrix(dispersion.value_or(1) * covariance_from(root, {}, context_));
        };
        if (!result.has_sandwich && !widens) return of_model();

        const Sandwich units = result.has_sandwich ? Sandwich::units : Sandwich::rows;
        const InfluenceWanted wanted = errors_.influence(root_.transpose(), units);
        const SandwichParts parts = find_sandwich(*source_, point_, wanted, context_);
        Matrix sandwich = covariance_from(root, parts.products, context_);
        // The lasso has fitted away a part of the residuals, beyond what the jackknife restores.
        const double left = errors_.n_free_rows() - double(root.cols() + rows_.has_intercept);
        if (wanted.is_jackknife && df > 0 && left > df) sandwich *= left / df;
        const Matrix lost = directions_from(root, parts.lost, least_fragile_part, context_);
        for (Index e = 0; lost.cols() > 0 && e < root.cols(); ++e) {
            if ((lost.row(e).array() == 0).all()) continue;
            sandwich.row(e).setConstant(not_a_number);
            sandwich.col(e).setConstant(not_a_number);
        }
        if (errors_.is_jackknife()) df_of_t = parts.n_units - 1;
        if (wanted.sandwich == Sandwich::clusters) result.n_clusters = Index(parts.n_units);
        return result.has_sandwich ? sandwich : widened(of_model(), sandwich);
    }

  private:
    /// Finds R with R' R = H^-1, without the columns that the earlier ones explain.
    void factor_information() {
        constexpr double least_new_share = 1e-9, least_part = 1e-6;
        const Matrix& hessian = information.hessian;
        const Index k = count_of(point_.columns);
        Indices order(rows_.has_intercept, k), kept;
        for (Index c = 0; c < k; ++c) order.push_back(c);
        Cholesky factor;
        factor.factor(hessian(order, order), Cholesky::IfDependent::ignore, least_new_share,
                      &context_);
        const Vector sizes = gather(Vector(hessian.diagonal().cwiseSqrt()), order);
        is_aliased.assign(k + 1, false);
        for (Index c = 0; c < count_of(order); ++c) {
            if (!factor.ignores(c)) {
                kept.push_back(c);
                continue;
            }
            context_.checkpoint();
            Vector parts = gather(hessian.col(order[c]), order);
            factor.solve(parts.data());
            for (Index b = 0; b < parts.size(); ++b)
                is_aliased[order[b]] |=
                    b == c || std::abs(parts[b]) * sizes[b] > least_part * sizes[c];
        }
        const Matrix inverse = factor.inverse_root(context_);
        root_ = Matrix::Zero(count_of(kept), k + 1);
        root_(first_indices(count_of(kept)), order) = inverse(kept, first_indices(count_of(order)));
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
    const ErrorModel& errors_;
    Context& context_;
    const Plan plan_;
    PackedPoints point_;
    std::unique_ptr<MemorySource> source_;
    Matrix root_;
};

}  // namespace shrinkpath::detail
