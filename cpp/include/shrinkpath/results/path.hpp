#pragma once

#include "shrinkpath/matrices/outcomes.hpp"
#include "shrinkpath/path/bracket.hpp"
#include "shrinkpath/path/fitted_point.hpp"
#include "shrinkpath/penalty/options.hpp"
#include "shrinkpath/results/counts.hpp"
#include "shrinkpath/results/fields.hpp"
#include "shrinkpath/results/predict.hpp"
#include "shrinkpath/results/score.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath {
namespace detail {
struct HeldOutFits;
}

/// The solutions along a decreasing grid of lambdas, on the caller's scale.
struct Path : DataCounts {
    Family family = Family::gaussian;
    FamilyParameters family_parameters;
    PenaltyKind penalty = PenaltyKind::lasso;
    Vector lambdas;
    /// A row per lambda.
    RowMatrix coef;
    Vector intercept, deviance, dev_ratio, loglik, aic, bic;
    Labels n_nonzero, n_iter, n_screened;
    /// Each point's largest violation of the optimality conditions, relative to the null gradient.
    Vector kkt;
    Flags converged;
    StopReason stop_reason = StopReason::end_of_grid;
    /// If separation ended the path or its refits: the columns that run off to infinity, the
    /// fastest first.
    Indices separating_columns;
    double null_deviance = 0;
    /// The sum of the weights; conditional: the weighted number of cases.
    double sample_size = 0;
    /// Whether the first point is the null model, which then also holds for larger lambdas.
    bool starts_at_null = false;
    /// Whether no penalised column is related to y, so that every point is the null model.
    bool nothing_to_fit = false;
    /// Conditional: the mean and the median of the training strata's best thresholds.
    Vector threshold_mean, threshold_median;
    /// For the Python package, which holds `coef` sparsely.
    detail::CompressedVectors detail_data;
    /// Each column's standard deviation (conditional: within strata). Times it, a coefficient is
    /// standardised.
    Vector column_sd = {};
    /// Its value among `PathOptions::l1_ratios`, if it is of one.
    std::optional<double> listed_l1_ratio = std::nullopt;
    /// Cox: the linear predictor of the mean training row, to which a predicted hazard is relative.
    Vector mean_link = {};
    /// Multinomial: lambdas by classes, in place of `intercept`. Each row sums to 0. A row of
    /// `coef` then has the first class's coefficients, then the second's, and so on. A joint
    /// linear model has its outcomes in place of the classes.
    RowMatrix class_intercepts = {};
    /// The share of the unpenalised refit in each point.
    double relax = 0;

    SHRINKPATH_FIELDS(detail::inherited<DataCounts>(this), penalty, lambdas, intercept, deviance,
                      dev_ratio, loglik, aic, bic, n_nonzero, n_iter, n_screened, kkt, converged,
                      stop_reason, separating_columns, null_deviance, starts_at_null,
                      nothing_to_fit, threshold_mean, threshold_median, detail_data, column_sd,
                      listed_l1_ratio, mean_link, relax, family_parameters, class_intercepts)

    /// Linear in lambda between points.
    Vector coef_at(double lambda) const;

    double intercept_at(double lambda) const { return locate(lambda).of(intercept); }

    Indices selected(double lambda) const;

    Vector predict(const Features& x, double lambda, const PredictOptions& options = {}) const;

    /// Multinomial or joint: rows by classes or outcomes, or for labels a single column.
    Matrix predict_classes(const Features& x, double lambda,
                           const PredictOptions& options = {}) const;
    /// A column per lambda; multinomial, but for labels: one for each class of each lambda.
    Matrix predict_all(const Features& x, const PredictOptions& options = {}) const;

    /// The measure at each lambda on these rows, as a cross-validation scores a fold.
    Vector score(const Features& x, const VectorRef& y, const ScoreOptions& options = {}) const;
    Vector score(const Features& x, const Survival& y, const ScoreOptions& options = {}) const;
    Vector score(const Features& x, const Outcomes& y, const ScoreOptions& options = {}) const;

  private:
    detail::Bracket locate(double lambda) const {
        return detail::bracket(lambdas, lambda, starts_at_null);
    }
    Index n_classes() const { return std::max<Index>(class_intercepts.cols(), 1); }
    /// `coef` with a row for each class of each lambda, and its intercepts.
    Eigen::Map<const RowMatrix> coef_rows() const {
        return {coef.data(), coef.rows() * n_classes(), coef.cols() / n_classes()};
    }
    Vector intercepts() const {
        if (n_classes() == 1) return intercept;
        return Eigen::Map<const Vector>(class_intercepts.data(), class_intercepts.size());
    }
    Vector levels() const { return mean_link.size() > 0 ? Vector(-mean_link) : intercept; }

    const Vector& thresholds(Rule rule) const {
        return rule == Rule::mean ? threshold_mean : threshold_median;
    }
};

/// A point of a fold's path that is not certified.
struct FoldFailure {
    Index fold, point;
    double kkt;
    bool separated;

    SHRINKPATH_FIELDS(fold, point, kkt, separated)
};

/// A fold or split that is not scored, since unpenalised columns separate its training set.
struct LeftOutFold {
    Index fold;
    Indices separating_columns;

    SHRINKPATH_FIELDS(fold, separating_columns)
};

struct CrossValidation {
    /// The path on all the data, whose lambdas the folds share.
    Path path;
    Vector cv_mean, cv_se;
    double lambda_min = 0, lambda_1se = 0;
    Measure measure = Measure::mse;
    Index n_folds = 0;
    /// Each row's fold, counted in sorted label order; -1 in a stratum that is not used. Empty for
    /// given splits and for a hold-out.
    Labels folds;
    std::vector<FoldFailure> failures;
    std::vector<LeftOutFold> left_out = {};
    std::shared_ptr<const detail::HeldOutFits> detail_data = nullptr;
    /// Per lambda: whether every fold was fitted there. The other scores are estimates.
    Flags scored = {};

    SHRINKPATH_FIELDS(path, cv_mean, cv_se, lambda_min, lambda_1se, measure, n_folds, folds,
                      failures, left_out, detail_data, scored)

    Vector coef() const { return path.coef_at(lambda_min); }
    double intercept() const { return path.intercept_at(lambda_min); }
    Vector predict(const Features& x, const PredictOptions& options = {}) const {
        return path.predict(x, lambda_min, options);
    }

    /// For each of the fit's rows, in their order, the prediction of the fold that left it out:
    /// the mean if several did, and NaN if none did.
    Vector predict_held_out(const Features& x, double lambda,
                            const PredictOptions& options = {}) const;
    /// The same as `Path::predict_classes` gives it.
    Matrix predict_classes_held_out(const Features& x, double lambda,
                                    const PredictOptions& options = {}) const;
    Vector predict_held_out(const Features& x, const PredictOptions& options = {}) const {
        return predict_held_out(x, lambda_min, options);
    }
};

}  // namespace shrinkpath
