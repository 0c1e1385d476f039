#pragma once

#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/performance/performance.hpp"
#include "shrinkpath/performance/roles.hpp"
#include "shrinkpath/results/baseline.hpp"

// The ways to a `Performance`, for callers that know whether the rows are the model's own.
namespace shrinkpath::detail {

/// A row of coefficients and an intercept for each of a row's linear predictors. Further models may
/// follow, which the data of a fit could not tell from the first.
struct LinearModel {
    RowMatrix coef;
    Vector intercept;
    Index n_predictors = 1;

    SHRINKPATH_FIELDS(coef, intercept, n_predictors)
};

/// A fit's solution and, if features are aliased, two others. It throws if the fit separates.
/// Each of its `prediction_rows` comes for all the linear predictors in turn.
LinearModel model_of(const RowMatrix& prediction_rows, Index n_predictors);

LinearModel model_of(const Fit& fit);

LinearModel model_of(const Path& path, double lambda);

/// From the scores of all the models of a `LinearModel`, which must agree.
double only_score(const Vector& scores);

/// The checked roles of the rows of x.
Roles roles_of(const FeatureData& x, const TableRef& y, const ResponseFamily& family,
               const ValidateOptions& options);

/// In these, `weight_type` is no longer the fit's by default.
Performance validate_on_new_rows(const FeatureData& x, const Roles& roles,
                                 const ResponseFamily& family, const LinearModel& model,
                                 const ValidateOptions& options);

/// What it takes to make an unpenalised fit again.
struct FitAgain {
    SharedFamily family;
    bool intercept, firth;
    WeightType weight_type;
};

Performance validate_in_folds(const FeatureData& x, const Roles& roles, const FitAgain& fit,
                              const ValidateOptions& options);

/// How the folds of a cross-validation were made. Given ones are the outer folds too, so that
/// within each the others choose lambda.
enum class InnerFolds { dealt, by_cluster, given };

/// Of several penalties, the best in each outer fold predicts it. Only the number and seed
/// of `folding` are read. `family` also has the parameters that the model leaves to be estimated.
Performance validate_in_folds(const FeatureData& x, const Roles& roles,
                              const ResponseFamily& family, const PathModel& model,
                              const FoldOptions& folding, InnerFolds inner,
                              const ValidateOptions& options);

/// `link` includes the offset.
Performance validate_baseline(const Baseline& baseline, const VectorRef& link, const Survival& y,
                              const ResponseFamily& family, const ValidateOptions& options);

}  // namespace shrinkpath::detail
