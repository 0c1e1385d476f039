#pragma once

#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/predict.hpp"

// The predictions of a fit that cannot estimate everything.
namespace shrinkpath::detail {

/// A row for the finite part, two each for the aliased and the unbounded space, and one for each
/// ray. The last column is the intercept. A fit that has no such space has only the first row.
RowMatrix prediction_rows(const Coefficients& coefficients);

/// Under separation a prediction is its limit along the rays. It is NaN where they disagree, or
/// where it depends on an aliased direction. `coef` and `intercept` are the parts of
/// `prediction_rows`.
Vector predict_limits(const FeatureData& x, Family family, const Eigen::Ref<const RowMatrix>& coef,
                      const Vector& intercept, const Vector& threshold,
                      const PredictOptions& options);

Vector predict_limits(const FeatureData& x, Family family, const Coefficients& coefficients,
                      const PredictOptions& options, const Vector& threshold = {});

/// The same for classes, of which `coef` and `intercept` have a row for each in turn. A link is
/// against the first class.
Matrix predict_class_limits(const FeatureData& x, Family family,
                            const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
                            Index n_classes, const PredictOptions& options);

/// For each row: whether its linear predictor changes along a space, held as in `Coefficients`.
Flags rows_along(const FeatureData& x, const Matrix& space, Context& context);

}  // namespace shrinkpath::detail
