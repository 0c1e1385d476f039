#pragma once

#include "shrinkpath/results/estimates.hpp"
#include "shrinkpath/results/fields.hpp"
#include "shrinkpath/results/fit.hpp"
#include "shrinkpath/results/path.hpp"
#include "shrinkpath/selection/options.hpp"

// The effect of some columns, adjusted for all the others, with an interval that allows for their
// selection. It is a one-step estimate from an orthogonal score:
//  1. The cross-validated lasso of y, with the exposures unpenalised, gives their coefficients b,
//     the score r in the linear predictor, and the information X' W X.
//  2. D is the exposures' least-squares residual on other columns, in the metric W: on all of them
//     if the rows allow, and otherwise on those that each exposure's cross-validated lasso selects.
//  3. The estimate is b + (D' W D)^-1 D' r, which errors in step 1 do not move to first order.
// Selection misses confounders that are each small. So unless step 2 used all the columns, the
// interval is the hull of this one and that of a mixed model, which small_confounders.hpp explains.
namespace shrinkpath {

struct EffectOptions : SelectionOptions {
    /// Per column: 0 forces a confounder in, and infinity excludes it. It may be empty.
    Vector penalty_factor;
    Index n_folds = 10;
    /// Of both cross-validations.
    Index patience = 10;
    Dispersion dispersion = Dispersion::automatic;
    WeightType weight_type = WeightType::automatic;
    /// Whether a sandwich is the jackknife, with t and F. Otherwise it is the plain one.
    bool small_sample = true;
    /// Factors whose levels each get an intercept, in a linear or Poisson model.
    FactorLabels absorb = {};
    /// Labels of a second way in which the rows are clustered, besides `cluster`.
    Labels second_cluster = {};
};

/// An entry for each exposure column, in the order given.
struct Adjusted : Estimates, DataCounts {
    WeightType weight_type = WeightType::frequency;
    Family family = Family::gaussian;
    Index n_folds = 0, n_clusters = 0;
    /// Without a sandwich, an error may be the larger of the model's and the jackknife's by row.
    bool has_sandwich = false, takes_larger_error = false;
    /// Whether every point of every path is certified.
    bool converged = true;
    /// Those of step 1.
    std::vector<LeftOutFold> left_out;
    /// With two-way clusters: those of the second way.
    Index n_second_clusters = 0;

    SHRINKPATH_FIELDS(detail::inherited<Estimates>(this), detail::inherited<DataCounts>(this),
                      weight_type, n_folds, n_clusters, has_sandwich, takes_larger_error, converged,
                      left_out, n_second_clusters)

    // e^coef, under the one name that suits the family. The others throw.
    Vector odds_ratio() const { return detail::ratios(coef, family, "odds_ratio"); }
    Vector rate_ratio() const { return detail::ratios(coef, family, "rate_ratio"); }
    Vector mean_ratio() const { return detail::ratios(coef, family, "mean_ratio"); }
    Vector hazard_ratio() const { return detail::ratios(coef, family, "hazard_ratio"); }
};

/// Where the intervals are hulls, `coef`, `se` and `cov` are those of the one step, and the p-value
/// is that of the hull.
struct Effect : Adjusted {
    Matrix cov;
    /// That of the estimates in `interval_parts`, or empty if the intervals are not hulls.
    Matrix mixed_model_cov;
    /// The other columns that either step used, and whether step 2 used them all.
    Indices adjusted_for;
    bool adjusts_for_all = false;

    SHRINKPATH_FIELDS(detail::inherited<Adjusted>(this), cov, mixed_model_cov, adjusted_for,
                      adjusts_for_all)
};

/// The effect of the `exposure` columns in matched sets.
Effect effect(const Features& x, const VectorRef& y, const LabelsRef& strata,
              const Indices& exposure, const EffectOptions& options = {});

/// The same in a Cox model.
Effect effect(const Features& x, const Survival& y, const Indices& exposure,
              const EffectOptions& options = {});

/// The same without strata.
inline Effect effect(const Features& x, const VectorRef& y, const Indices& exposure,
                     const EffectOptions& options = {}) {
    return effect(x, y, Labels(), exposure, options);
}

}  // namespace shrinkpath
