#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/families/family_table.hpp"
#include "shrinkpath/matrices/features.hpp"

namespace shrinkpath {

/// `label` is Python's "class".
enum class Prediction { response, link, label };

/// How a conditional model labels rows: each set's highest ones, or by a threshold from the
/// training strata, which is their mean or (the committee's vote) their median.
enum class Rule { top, mean, committee };

struct PredictOptions : Execution {
    Prediction kind = Prediction::response;
    /// Per row; may be empty.
    Vector offset;
    /// For a conditional model: a label per row, and its set's number of cases (by default 1).
    Labels strata, n_cases;
    Rule rule = Rule::top;
};

namespace detail {

/// intercept + X coef + offset, rows by points, for `coef` of points by columns.
Matrix linear_predictor(const FeatureData& x, const Eigen::Ref<const RowMatrix>& coef,
                        const Vector& intercept, const Vector& offset, Context& context);

/// With risk sets, an intercept only makes the hazard relative to the mean training row, and is no
/// part of the link.
Vector intercept_for(const Vector& intercept, const ResponseFamily& family, Prediction kind);

/// Turns linear predictors into what `options` asks for. `thresholds` has one per point for a rule.
void from_link(Matrix& eta, const ResponseFamily& family, const Vector& thresholds,
               const PredictOptions& options, Context& context);

/// The same for linear predictors whose points each take `n_classes` columns. A label takes one.
Matrix classes_from_link(Matrix eta, const ResponseFamily& family, Index n_classes,
                         Prediction kind);

Matrix predict(const FeatureData& x, Family family, const Eigen::Ref<const RowMatrix>& coef,
               const Vector& intercept, const Vector& thresholds, const PredictOptions& options);

}  // namespace detail
}  // namespace shrinkpath
