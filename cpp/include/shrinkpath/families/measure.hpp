#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath {

/// How held-out rows are scored. `misclassified` is Python's "class".
enum class Measure { mse, mae, deviance, misclassified, auc, concordance };

inline bool is_higher_better(Measure measure) {
    return measure == Measure::auc || measure == Measure::concordance;
}

inline const char* name_of(Measure measure) {
    constexpr const char* names[] = {"mse", "mae", "deviance", "class", "auc", "concordance"};
    return names[int(measure)];
}

}  // namespace shrinkpath
