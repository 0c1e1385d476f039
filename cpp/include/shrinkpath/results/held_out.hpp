#pragma once

#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/path/bracket.hpp"
#include "shrinkpath/path/fitted_point.hpp"
#include "shrinkpath/results/predict.hpp"

// Predictions of rows by the fits that were not trained on them.
namespace shrinkpath::detail {

/// What a cross-validation keeps of its splits, but for those that it left out.
struct HeldOutFits {
    /// Each of the caller's rows' cell, or -1 in none. Empty unless the rows were in memory.
    std::shared_ptr<const Codes> cells;
    std::vector<CellSet> tests = {};
    std::vector<std::vector<FittedPoint>> points = {};
    /// The weighted scores at the best lambda, added up. The same rows give the same sum again.
    double best_total = 0;
    /// In a linear model: the test sets' weight, times the largest (sum of |b| sd)^2 of a split at
    /// that lambda. Scores from moments are differences of terms of this size.
    double best_terms = 0;
    std::optional<KroneckerColumns> classes = {};
    /// Per lambda: whether the points are solutions. After a search, only some are.
    Flags is_exact = {};
    /// Fits the splits at some lambdas. X is the same again, or null if the caller has none.
    using Refit = std::function<std::vector<std::vector<FittedPoint>>(
        const FeatureData*, const Vector& lambdas, const Execution&)>;
    Refit refit = {};
    /// A refit goes down the grid in steps of so many places.
    Index stride = 1;
    /// The place of the first of the `points`.
    Index first = 0;

    /// A single point for each split, at a place on the `grid`. x may be needed unless that is
    /// exact.
    std::vector<PackedPoints> at(Bracket place, const Vector& grid, const FeatureData* x,
                                 const Execution& execution) const;
};

/// Each row's mean prediction by the `points` of the `tests` that its cell is in. It has a
/// column for each class, if there are many and no label is asked for.
Matrix predict_held_out(FeatureData x, const Codes& cells, const std::vector<CellSet>& tests,
                        const std::vector<PackedPoints>& points, const ResponseFamily& family,
                        const PredictOptions& options);

}  // namespace shrinkpath::detail
