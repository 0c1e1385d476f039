#pragma once

#include "shrinkpath/absorbing/factors.hpp"
#include "shrinkpath/core/context.hpp"
#include "shrinkpath/families/family_table.hpp"
#include "shrinkpath/matrices/features.hpp"

// The score of a fitted path on new rows.
namespace shrinkpath {

struct ScoreOptions : Execution {
    /// Per row; each may be empty. A conditional model needs the strata.
    Vector weights, offset;
    Labels strata;
    /// By default the squared error, or for the other families the deviance.
    std::optional<Measure> measure;
    /// A model with absorbed factors needs them, and gives these rows intercepts of their own.
    FactorLabels absorb = {};
};

namespace detail {

Vector score(const FeatureData& x, const TableRef& y, const ResponseFamily& family,
             const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
             const ScoreOptions& options, Index n_predictors = 1);

}  // namespace detail
}  // namespace shrinkpath
