#pragma once

#include "shrinkpath/data/hazards.hpp"
#include "shrinkpath/families/response.hpp"

// Whole matrices of curvature, on some sorted columns and then the column of ones.
namespace shrinkpath::detail {

/// [X 1]' diag(d) [X 1]. With `strata` each is first centred under d, and the ones count as 0.
Matrix weighted_gram(const Design& design, const Indices& columns, const std::vector<Piece>& pieces,
                     RowRuns strata, const double* d, Context& context);

/// [X 1]' W [X 1] for the curvature W of risk sets. If the point `is_null`, a column whose variance
/// in them is only rounding gets exact zeros. Elsewhere so little may be all that separation
/// leaves.
Matrix risk_gram(const Design& design, const Indices& columns, const Hazards& hazards, bool is_null,
                 Context& context);

}  // namespace shrinkpath::detail
