#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/families/family_table.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath {

struct SelectionOptions : Execution {
    /// Per row; each may be empty.
    Vector weights, offset;
    /// A label per row. A cluster's rows are resampled together.
    Labels cluster;
    /// By default gaussian; with strata binomial; and for a `Survival` cox, or else cox_breslow.
    std::optional<Family> family;
    /// Of the Tweedie family: above 1 and below 2, and by default 1.5.
    std::optional<double> power;
    /// A model with strata never has one.
    bool intercept = true;
    /// If set, the number of cases that every stratum in use must have.
    std::optional<Index> n_cases;
    bool standardize = true;
    std::uint64_t seed = 0;
    /// Columns that `standardize` leaves as they are, such as dummies.
    Indices unscaled_columns = {};
    /// Any family's parameters, by name.
    FamilyParameters family_parameters = {};
};

}  // namespace shrinkpath
