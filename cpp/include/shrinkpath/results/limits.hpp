#pragma once

#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/predict.hpp"

// The predictions of a fit that cannot estimate everything.
namespace shrinkpath::detail {

/// A row for the finite part, two each for the aliased and the unbounded space, and one for each
/// ray. The last column is the intercept. A fit that has no such space has only the first row.
RowMatrix prediction_lines(const Coefficients& coefficients);

/// Under separation a prediction is its limit along the rays. It is NaN where they disagree, or
/// where it depends on an aliased direction. `coef` and `intercept` are the parts of
/// `prediction_lines`.
Vector predict_limits(const FeatureData& x, Family family, const Eigen::Ref<const RowMatrix>& coef,
                      const Vector& intercept, const Vector& threshold,
                      const PredictOptions& options);

}  // namespace shrinkpath::detail
