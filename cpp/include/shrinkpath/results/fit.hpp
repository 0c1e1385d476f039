#pragma once

#include "shrinkpath/results/absorbed.hpp"
#include "shrinkpath/results/counts.hpp"
#include "shrinkpath/results/fields.hpp"
#include "shrinkpath/results/limits.hpp"
#include "shrinkpath/results/means.hpp"
#include "shrinkpath/results/residuals.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

// The results of unpenalised fits.
namespace shrinkpath {

/// For counts and proportions. `automatic` estimates it where y clearly varies more than the model
/// says, `pearson` always does, and `fixed` is 1. Other families always estimate it.
enum class Dispersion { automatic, pearson, fixed };

/// A weight counts identical rows; or the trials or time behind a row's mean; or it is a survey or
/// inverse-probability weight. `automatic` infers that where it is safe, and otherwise throws.
enum class WeightType { automatic, frequency, precision, sampling };

/// `automatic` is `profile` for Firth's fit without a sandwich covariance, and otherwise `wald`.
enum class Intervals { automatic, wald, profile };

/// Why a fit that did not ask for a sandwich has one: some coefficient varies more than the model
/// says; Pearson's test finds y overdispersed; or a Poisson y is no count, or is all 0 and 1.
enum class Contradiction { none, variance, overdispersion, not_counts, binary_counts };

/// The maximum-likelihood fit, or Firth's. Constant and aliased columns have NaN throughout.
struct Fit : DataCounts {
    Vector coef, se, p_value;
    Matrix cov;
    /// These never include Firth's term.
    double loglik = 0, null_loglik = 0, deviance = 0, null_deviance = 0, aic = 0, bic = 0;
    /// The likelihood-ratio test of all columns; F where the dispersion is estimated. Beside a
    /// sandwich it is NaN if the call asked for that, and Wald's test if the data did.
    double lr_statistic = 0, lr_p_value = detail::not_a_number;
    Index lr_df = 0, n_iter = 0, n_clusters = 0;
    bool converged = false;
    /// Columns that others explain.
    Indices aliased_columns;
    /// Columns that separate the data, alone or together. Their `coef` and `se` are infinite. A
    /// column that varies only in rows which they predict perfectly has NaN and an infinite `se`.
    Indices separating_columns;
    Family family = Family::conditional;
    FamilyParameters family_parameters;
    double intercept = 0, intercept_se = detail::not_a_number;
    double dispersion = 1, df_residual = 0;
    bool estimates_dispersion = false, has_intercept = false, has_sandwich = false, firth = false;
    /// The level of the intervals and, where they are from the profile likelihood, their ends.
    double level = 0.95;
    Matrix profile_limits;
    /// As it was given or inferred.
    WeightType weight_type = WeightType::frequency;
    detail::Coefficients detail_data = {};
    /// Of a Cox model: Harrell's, within strata.
    double concordance = detail::not_a_number;
    Contradiction contradiction = Contradiction::none;
    /// Whether the units of the sandwich are rows, although the model has strata.
    bool sandwich_by_row = false;
    /// Whether a Poisson model was fitted to outcomes of 0 and 1.
    bool has_binary_counts = false;
    /// Whether it has weights that count identical rows, or independent trials.
    bool has_frequencies = false;
    /// With two-way clusters: those of the second way.
    Index n_second_clusters = 0;
    /// Multinomial: of each class but the first, in place of `intercept`. `coef` then has the
    /// second class's coefficients, then the third's, and so on.
    Vector class_intercepts = {}, class_intercept_se = {};
    /// Multinomial: each of the `prediction_rows`, for all the classes in turn.
    RowMatrix class_rows = {};

    SHRINKPATH_FIELDS(detail::inherited<DataCounts>(this), coef, se, p_value, loglik, null_loglik,
                      deviance, null_deviance, aic, bic, lr_statistic, lr_p_value, lr_df, n_iter,
                      n_clusters, converged, aliased_columns, separating_columns, intercept,
                      intercept_se, dispersion, df_residual, estimates_dispersion, has_sandwich,
                      firth, level, profile_limits, weight_type, detail_data, concordance,
                      contradiction, sandwich_by_row, has_binary_counts, has_frequencies,
                      family_parameters, class_intercepts, class_intercept_se, class_rows,
                      n_second_clusters)

    // e^coef and its intervals, under the one name that suits the family. The others throw.
    Vector odds_ratio() const { return detail::ratios(coef, family, "odds_ratio"); }
    Vector rate_ratio() const { return detail::ratios(coef, family, "rate_ratio"); }
    Vector mean_ratio() const { return detail::ratios(coef, family, "mean_ratio"); }
    Vector hazard_ratio() const { return detail::ratios(coef, family, "hazard_ratio"); }

    /// Intervals of `coef`: columns by 2.
    Matrix conf_int(std::optional<double> at_level = {}) const {
        return detail_data.own.conf_int(at_level);
    }

    Matrix odds_ratio_conf_int(std::optional<double> at_level = {}) const {
        return detail::ratios(conf_int(at_level), family, "odds_ratio");
    }
    Matrix rate_ratio_conf_int(std::optional<double> at_level = {}) const {
        return detail::ratios(conf_int(at_level), family, "rate_ratio");
    }
    Matrix mean_ratio_conf_int(std::optional<double> at_level = {}) const {
        return detail::ratios(conf_int(at_level), family, "mean_ratio");
    }

    Matrix hazard_ratio_conf_int(std::optional<double> at_level = {}) const {
        return detail::ratios(conf_int(at_level), family, "hazard_ratio");
    }

    Test wald_test(const Indices& columns) const { return detail_data.wald_test(columns); }

    /// A sum of coefficients for each row of `weights`.
    Estimates contrast(const Matrix& weights) const { return detail_data.contrast(weights); }

    /// The linear predictor of each row of x less that of `reference`, which may be a single row.
    Estimates compare(const Features& x, const Features& reference) const {
        return contrast(detail::difference_of_rows(x.detail_data(), reference.detail_data()));
    }

    /// Coefficient a over coefficient b, with Fieller's interval.
    Estimates ratio(Index a, Index b) const { return detail_data.ratio(a, b); }

    Vector predict(const Features& x, const PredictOptions& options = {}) const {
        return detail::predict_limits(x.detail_data(), family, detail_data, options);
    }

    /// Multinomial: rows by classes, or for labels a single column.
    Matrix predict_classes(const Features& x, const PredictOptions& options = {}) const {
        detail::require(class_rows.size() > 0, "only a multinomial model has classes; use predict");
        return detail::predict_class_limits(
            x.detail_data(), family, class_rows.leftCols(class_rows.cols() - 1),
            class_rows.rightCols(1), class_intercepts.size() + 1, options);
    }

    /// Rows by 2: the interval of each row's mean, at the fit's `level` by default.
    Matrix predict_interval(const Features& x, const MeanOptions& options = {},
                            std::optional<double> at_level = {}) const {
        return detail::predict_interval(x.detail_data(), family, detail_data,
                                        at_level.value_or(level), options);
    }

    /// Four estimates: the mean prediction over the rows of x, that over the same rows as they are
    /// in `reference`, the first less the second, and the first over the second. The weights
    /// mean what the fit's did, unless they are `of_type`.
    Estimates marginal(const Features& x, const Features& reference,
                       const MeanOptions& options = {},
                       WeightType of_type = WeightType::automatic) const {
        const bool has_copies =
            of_type == WeightType::automatic ? has_frequencies : of_type == WeightType::frequency;
        const detail::MarginalSums sums =
            detail::marginal_sums(x.detail_data(), reference.detail_data(), family, detail_data,
                                  options, options.offset, has_copies);
        return detail::marginal(family, detail_data, sums, options.cluster.size() > 0);
    }

    Vector residuals(const Features& x, const VectorRef& y,
                     const ResidualOptions& options = {}) const {
        return detail::residuals(x.detail_data(), y, fitted_means(), options);
    }

    Vector residuals(const Features& x, const Survival& y,
                     const ResidualOptions& options = {}) const {
        return detail::residuals(x.detail_data(),
                                 detail::survival_table(y, x.rows(), options.weights),
                                 fitted_means(), options);
    }

  private:
    detail::FittedMeans fitted_means() const {
        return {detail::make_family(family, family_parameters), detail_data,
                weight_type == WeightType::precision};
    }
};

/// The fit of a model with strata.
struct ConditionalFit : Fit {
    double threshold_mean = 0, threshold_median = 0;

    SHRINKPATH_FIELDS(detail::inherited<Fit>(this), threshold_mean, threshold_median)

    Vector predict(const Features& x, const PredictOptions& options = {}) const {
        const double threshold = options.rule == Rule::mean ? threshold_mean : threshold_median;
        return detail::predict_limits(x.detail_data(), family, detail_data, options,
                                      Vector::Constant(1, threshold));
    }
};

}  // namespace shrinkpath
