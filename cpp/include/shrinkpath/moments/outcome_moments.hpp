#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/matrices/features.hpp"
#include "shrinkpath/moments/row_summary.hpp"

namespace shrinkpath::detail {

/// Gives `cells`, which have the moments of x, those of each column of y less the `offset`. That
/// may be null.
void add_outcome_moments(const FeatureData& x, const TableRef& y, const double* offset,
                         const RowValues& values, std::vector<RowSummary>& cells, Context& context);

}  // namespace shrinkpath::detail
