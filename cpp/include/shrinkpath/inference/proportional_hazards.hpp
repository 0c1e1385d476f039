#pragma once

#include "shrinkpath/results/fit.hpp"
#include "shrinkpath/sources/ordered_rows.hpp"

namespace shrinkpath::detail {

/// What the test of proportional hazards needs of a Cox fit. A `coef` of NaN was not estimated.
struct CoxSolution {
    Family family;
    Vector coef;
    WeightType weight_type;
};

/// The score test that the coefficients of each group of columns do not change with time, and then
/// that of all columns (Grambsch and Therneau, 1994). `cluster` may be empty.
std::vector<Test> test_proportional_hazards(const GivenRows& rows, const Labels& cluster,
                                            const CoxSolution& fit, std::vector<Indices> groups,
                                            const Execution& execution);

}  // namespace shrinkpath::detail
