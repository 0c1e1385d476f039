#pragma once

#include <string>
#include <vector>

#include "shrinkpath/results/estimates.hpp"
#include "shrinkpath/results/fit.hpp"

namespace shrinkpath {

/// The lambda of a cross-validation: `lambda_min` or `lambda_1se`.
enum class LambdaRule { min, one_se };

struct ValidateOptions : Execution {
    /// Per row; each may be empty. A conditional model needs the strata, and one with absorbed
    /// factors needs those.
    Vector weights, offset;
    Labels strata;
    FactorLabels absorb = {};
    /// A label per row. Clusters are the units of the intervals, and outer folds keep them whole.
    Labels cluster = {};
    /// Of a Cox model: the times by which its predicted risks are judged.
    Vector times = {};
    LambdaRule lambda = LambdaRule::min;
    /// By default weights mean what a fit's did. Otherwise only `frequency` makes a row count as
    /// several in the intervals.
    WeightType weight_type = WeightType::automatic;

    /// On a model's own rows: a label per row for the outer folds, or how to deal those.
    Labels folds = {};
    Index n_folds = 10;
    std::uint64_t seed = 0;
};

/// Groups of rows with like predictions. There is a curve for each time or class, or just one.
struct Calibration {
    /// Per group: its curve, its mean prediction, and its mean outcome.
    Labels curve;
    Vector predicted;
    Estimates observed;

    SHRINKPATH_FIELDS(curve, predicted, observed)
};

/// How well a model predicts. A measure that the rows cannot give is NaN, as are all p-values.
struct Performance : Estimates {
    /// Per estimate: the name of its measure, and the place of its time or outcome, or -1.
    std::vector<std::string> measures = {};
    Labels curve = {};
    Calibration calibration = {};
    /// The rows that were used, and what the intervals take to be independent.
    Index n_obs = 0;
    double n_units = 0;
    /// The outer folds, of which there are none on new rows.
    Index n_folds = 0;
    /// Those without which an unpenalised fit separates, so that Firth's fit stood in for it.
    Index n_firth_folds = 0;

    SHRINKPATH_FIELDS(detail::inherited<Estimates>(this), measures, curve, calibration, n_obs,
                      n_units, n_folds, n_firth_folds)
};

}  // namespace shrinkpath
