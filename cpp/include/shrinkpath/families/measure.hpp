#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath {

/// How held-out rows are scored, in the order of `measure_table`. `misclassified` is Python's
/// "class". Each family lists those that it has in its `FamilyTraits`.
enum class Measure { mse, mae, deviance, misclassified, auc, concordance, brier };

struct MeasureTraits {
    const char* name;
    /// For the axis of a plot.
    const char* title;
    bool is_higher_better;
    /// Whether the moments of a linear model give it without the rows.
    bool follows_from_moments;
    /// Whether its total is the sum of the totals of chunks that keep the strata whole.
    bool adds_over_chunks;
    /// Whether it is a smooth function of the coefficients, and so can be interpolated along a
    /// path.
    bool is_smooth = false;
};

inline constexpr MeasureTraits measure_table[] = {
    {"mse", "mean squared error", false, true, true, true},
    {"mae", "mean absolute error", false, false, true},
    {"deviance", "deviance", false, false, true, true},
    {"class", "misclassification rate", false, false, true},
    {"auc", "AUC", true, false, false},
    {"concordance", "concordance", true, false, true},
    {"brier", "Brier score", false, false, true, true},
};

inline bool is_higher_better(Measure measure) {
    return measure_table[int(measure)].is_higher_better;
}

inline const char* name_of(Measure measure) { return measure_table[int(measure)].name; }

}  // namespace shrinkpath
