#pragma once

#include "shrinkpath/performance/performance.hpp"
#include "shrinkpath/performance/roles.hpp"

namespace shrinkpath::detail {

/// The measures that suit the family's traits. `times` are those of the rows' `risks`.
///
/// The models of different folds differ in level, and a fold with more events has a model that saw
/// fewer. So ranks and slopes compare rows only within a fold. The level of the predictions is
/// right by construction there, and is not reported.
Performance measure_performance(const PredictedRows& rows, const ResponseFamily& family,
                                const Vector& times, const Execution& execution);

}  // namespace shrinkpath::detail
