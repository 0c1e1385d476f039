#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/results/fields.hpp"

namespace shrinkpath {

/// How many of the strata used have one size and number of cases.
struct StratumShape {
    Index size, cases, count;

    SHRINKPATH_FIELDS(size, cases, count)
};

/// What a fit saw of the data.
struct DataCounts {
    /// Rows used, and rows of strata that carry no information.
    Index n_obs = 0, n_dropped = 0;
    Index n_strata = 0, n_dropped_strata = 0;
    std::vector<StratumShape> stratum_shapes;
    /// Columns that are constant (conditional: within strata), which are not fitted.
    Indices constant_columns;
    /// Of a Cox model.
    Index n_events = 0;
    /// With absorbed factors: the levels in use of each, the intercepts that can be told apart,
    /// and the dropped rows that were alone in a level. The other dropped rows were predicted as 0.
    Indices n_levels = {};
    Index n_intercepts = 0, n_singletons = 0;

    SHRINKPATH_FIELDS(n_obs, n_dropped, n_strata, n_dropped_strata, stratum_shapes,
                      constant_columns, n_events, n_levels, n_intercepts, n_singletons)
};

}  // namespace shrinkpath
