#pragma once

#include <functional>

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

/// (x - centre)' form (x - centre) for each row. The centre may be empty, and is for a sparse X.
Vector quadratic_forms(const FeatureData& x, const Vector& centre, const Matrix& form,
                       Context& context);

/// X' v.
Vector transposed_times(const FeatureData& x, const Vector& v);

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

/// `MarginalSums::units`, from a table with those columns for each row.
Matrix sums_by_unit(Matrix by_row, const Labels& cluster, bool has_copies);

/// Two means over the same rows, with the rows' total weight and `MarginalSums::units`.
struct SampledMeans {
    double values[2];
    double weight;
    Matrix units;
    double n_units = 0;
};

/// The model's variance of a sum of two means with these factors, and its degrees of freedom.
using VarianceOfSum = std::function<std::pair<double, double>(double, double)>;

/// The two means, their difference and their ratio. The sampling of G units adds G / (G - 1) times
/// the sum of (sum(w (mu - m)) / sum(w))^2 to the model's variance of a mean m.
Estimates compare_means(const SampledMeans& means, IntervalKind kind, double level,
                        const VarianceOfSum& variance_of);

/// With `has_copies`, a row of weight v is v rows, but never less than one.
MarginalSums marginal_sums(const FeatureData& at_new, const FeatureData& at_reference,
                           Family family, const Coefficients& coefficients,
                           const MeanOptions& at_new_options, const Vector& reference_offset,
                           bool has_copies);

/// `compare_means` of the two mean predictions. A mean m = sum(w mu) / sum(w) has the gradient
/// g = sum(w mu' [x 1]) / sum(w), and by the delta method the variance g' cov g.
Estimates marginal(Family family, const Coefficients& coefficients, const MarginalSums& sums,
                   bool has_clusters);

/// For each column that holds only 0 and 1: the sums of `values` over its rows with 1. Others get
/// NaN.
Matrix sums_of_indicators(const FeatureData& x, const Matrix& values);

}  // namespace detail
}  // namespace shrinkpath
