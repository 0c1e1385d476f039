#pragma once

#include "shrinkpath/results/cox_solution.hpp"
#include "shrinkpath/sources/ordered_rows.hpp"

namespace shrinkpath::detail {

/// The score test that the coefficients of each group of columns do not change with time, and then
/// that of all columns (Grambsch and Therneau, 1994). If the fit has a sandwich,
/// so has the test: over the `cluster`, or if that is empty over the rows.
std::vector<Test> test_proportional_hazards(const GivenRows& rows, const Labels& cluster,
                                            const CoxSolution& fit, std::vector<Indices> groups,
                                            const Execution& execution);

}  // namespace shrinkpath::detail
