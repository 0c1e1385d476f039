#pragma once

#include "shrinkpath/results/fields.hpp"
#include "shrinkpath/selection/effect.hpp"

// The effects of many exposures, each adjusted for all the other columns: the de-biased lasso of
// Xia, Nan and Li (2023). From one cross-validated lasso b, with its score r in the linear
// predictor and the whole information H, the estimates are b + H^-1 X' r.
//
// One step is exact only for a quadratic loss. So the exposures that stand out first move most
// of the way on the true likelihood, and the step is taken from there.
namespace shrinkpath {

/// An exposure that is constant, or that the other columns explain, has NaN and is not counted.
/// In logistic and Cox models a p-value of 0.05 or less is the larger of Wald's and the likelihood
/// ratio's.
struct Scan : Adjusted {
    /// The least false discovery rate at which each is a discovery (Benjamini and Hochberg, 1995).
    Vector q_value;

    SHRINKPATH_FIELDS(detail::inherited<Adjusted>(this), q_value)
};

/// In matched sets. No `exposures` means every column that `penalty_factor` does not exclude.
Scan scan(const Features& x, const VectorRef& y, const LabelsRef& strata, const Indices& exposures,
          const EffectOptions& options = {});

/// The same in a Cox model.
Scan scan(const Features& x, const Survival& y, const Indices& exposures = {},
          const EffectOptions& options = {});

/// The same without strata.
inline Scan scan(const Features& x, const VectorRef& y, const Indices& exposures = {},
                 const EffectOptions& options = {}) {
    return scan(x, y, Labels(), exposures, options);
}

}  // namespace shrinkpath
