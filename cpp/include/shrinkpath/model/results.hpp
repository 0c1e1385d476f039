#pragma once

#include "shrinkpath/model/predict.hpp"
#include "shrinkpath/path/cross_validation.hpp"
#include "shrinkpath/path/record.hpp"
#include "shrinkpath/penalty/options.hpp"

namespace shrinkpath {

namespace detail {

/// Where a lambda lies on a grid: (1 - share) of point `upper` plus `share` of point `lower`.
struct Bracket {
    Index upper, lower;
    double share;

    double of(const Vector& values) const {
        return (1 - share) * values[upper] + share * values[lower];
    }
};

inline Bracket bracket(const VectorRef& grid, double lambda, bool starts_at_null) {
    require(grid.size() > 0, "the path is empty");
    const Index last = grid.size() - 1;
    // The slack admits an end of the grid that has been through printing or arithmetic.
    const bool inside =
        lambda >= grid[last] * (1 - 1e-12) && (starts_at_null || lambda <= grid[0] * (1 + 1e-12));
    require(inside, "lam = ", lambda, " is outside the fitted path, which runs from ", grid[0],
            " down to ", grid[last], "; fit it with lambdas");
    Index lower = 0;
    while (lower < last && grid[lower] > lambda) ++lower;
    if (lower == 0 || grid[lower] >= lambda) return {lower, lower, 0};
    return {lower - 1, lower, (grid[lower - 1] - lambda) / (grid[lower - 1] - grid[lower])};
}

}  // namespace detail

/// How many of the strata used have one size and number of cases.
struct StratumShape {
    Index size, cases, count;
};

/// What a fit saw of the data.
struct DataCounts {
    /// Rows used, and rows of strata that carry no information.
    Index n_obs = 0, n_dropped = 0;
    Index n_strata = 0, n_dropped_strata = 0;
    std::vector<StratumShape> stratum_shapes;
    /// Columns with no spread (conditional: within strata), which are not fitted.
    Indices constant_columns;
};

/// The solutions along a decreasing grid of lambdas, on the caller's scale.
struct Path : DataCounts {
    Family family = Family::gaussian;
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
    /// If separation ended the path: the columns that run off to infinity, the fastest first.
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
    detail::SparseLines detail_data;

    /// Linear in lambda between points.
    Vector coef_at(double lambda) const {
        const detail::Bracket at = locate(lambda);
        return (1 - at.share) * coef.row(at.upper) + at.share * coef.row(at.lower);
    }

    double intercept_at(double lambda) const { return locate(lambda).of(intercept); }

    Indices selected(double lambda) const {
        const Vector values = coef_at(lambda);
        Indices columns;
        for (Index j = 0; j < values.size(); ++j) {
            if (values[j] != 0) columns.push_back(j);
        }
        return columns;
    }

    Vector predict(const Features& x, double lambda, const PredictOptions& options = {}) const {
        const Vector& all = thresholds(options.rule);
        const Vector threshold =
            all.size() > 0 ? Vector::Constant(1, locate(lambda).of(all)) : Vector();
        return detail::predict(x.detail_data(), family, RowMatrix(coef_at(lambda).transpose()),
                               Vector::Constant(1, intercept_at(lambda)), threshold, options);
    }

    /// A column per lambda.
    Matrix predict_all(const Features& x, const PredictOptions& options = {}) const {
        return detail::predict(x.detail_data(), family, coef, intercept, thresholds(options.rule),
                               options);
    }

  private:
    detail::Bracket locate(double lambda) const {
        return detail::bracket(lambdas, lambda, starts_at_null);
    }
    const Vector& thresholds(Rule rule) const {
        return rule == Rule::mean ? threshold_mean : threshold_median;
    }
};

/// A point of a fold's path that is not certified.
struct FoldFailure {
    Index fold, point;
    double kkt;
    bool separated;
};

struct CrossValidation {
    /// The path on all the data, whose lambdas the folds share.
    Path path;
    Vector cv_mean, cv_se;
    double lambda_min = 0, lambda_1se = 0;
    Measure measure = Measure::mse;
    Index n_folds = 0;
    /// Each row's fold, counted in sorted label order; -1 in a stratum that is not used. Empty for
    /// given splits.
    Labels folds;
    std::vector<FoldFailure> failures;

    Vector coef() const { return path.coef_at(lambda_min); }
    double intercept() const { return path.intercept_at(lambda_min); }
    Vector predict(const Features& x, const PredictOptions& options = {}) const {
        return path.predict(x, lambda_min, options);
    }
};

}  // namespace shrinkpath
