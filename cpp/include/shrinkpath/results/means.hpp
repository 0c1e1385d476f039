#pragma once

#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/predict.hpp"

// The uncertainty of predicted means: of each row's, and of their average.
namespace shrinkpath {

struct MeanOptions : Execution {
    /// Per row; each may be empty. Only an average uses the weights.
    Vector offset, weights;
    /// For an average: a label per row, if the rows were sampled in clusters.
    Labels cluster = {};
};

namespace detail {

/// Throws unless the family predicts a row's mean from that row alone.
void require_absolute_means(Family family, const char* call);

/// Rows by 2: Wald's interval of the linear predictor, through the inverse link.
Matrix predict_interval(const FeatureData& x, Family family, const Coefficients& coefficients,
                        double level, const MeanOptions& options);

/// What `marginal` needs of some rows, under each of their two settings.
struct MarginalSums {
    /// A column for each setting. Those of several chunks add.
    Matrix totals;
    /// A row for each cluster, in the order of their labels: its sums of w mu under both settings,
    /// and of w. Without clusters it is three rows with the same cross-products as all the rows.
    Matrix units;
};

/// With `has_copies`, a row of weight v is v rows, but never less than one.
MarginalSums marginal_sums(const FeatureData& at_new, const FeatureData& at_reference,
                           Family family, const Coefficients& coefficients,
                           const MeanOptions& at_new_options, const Vector& reference_offset,
                           bool has_copies);

/// The two mean predictions, their difference and their ratio. A mean m = sum(w mu) / sum(w) has
/// the gradient g = sum(w mu' [x 1]) / sum(w), and by the delta method the variance g' cov g. The
/// sampling of its G units adds G / (G - 1) times the sum of (sum(w (mu - m)) / sum(w))^2.
Estimates marginal(Family family, const Coefficients& coefficients, const MarginalSums& sums,
                   bool has_clusters);

/// For each column that holds only 0 and 1: the sums of `values` over its rows with 1. Others get
/// NaN.
Matrix sums_of_indicators(const FeatureData& x, const Matrix& values);

}  // namespace detail
}  // namespace shrinkpath
