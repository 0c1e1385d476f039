#pragma once

#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/predict.hpp"

// The uncertainty of predicted means: of each row's, and of their average.
namespace shrinkpath {

struct MeanOptions : Execution {
    /// Per row; each may be empty. Only an average uses the weights.
    Vector offset, weights;
};

namespace detail {

/// Throws unless the family predicts a row's mean from that row alone.
void require_absolute_means(Family family, const char* call);

/// Rows by 2: Wald's interval of the linear predictor, through the inverse link.
Matrix predict_interval(const FeatureData& x, Family family, const Coefficients& coefficients,
                        double level, const MeanOptions& options);

/// What `marginal` needs of some rows, with a column for each of their two settings. The sums of
/// several chunks add.
Matrix marginal_sums(const FeatureData& at_new, const FeatureData& at_reference, Family family,
                     const Coefficients& coefficients, const MeanOptions& at_new_options,
                     const Vector& reference_offset);

/// The two mean predictions, their difference and their ratio. A mean m = sum(w mu) / sum(w) has
/// the gradient g = sum(w mu' [x 1]) / sum(w), and by the delta method the variance g' cov g.
Estimates marginal(const Coefficients& coefficients, const Matrix& sums);

/// For each column that holds only 0 and 1: the sums of `values` over its rows with 1. Others get
/// NaN.
Matrix sums_of_indicators(const FeatureData& x, const Matrix& values);

}  // namespace detail
}  // namespace shrinkpath
