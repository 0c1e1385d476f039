#pragma once

#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/pieces.hpp"

// A whole matrix of curvature, on some sorted columns and then the column of ones.
namespace shrinkpath::detail {

/// [X 1]' diag(d) [X 1]. With `strata` each is first centred under d, and the ones count as 0.
Matrix weighted_gram(const Design& design, const Indices& columns, const std::vector<Piece>& pieces,
                     RowRuns strata, const double* d, Context& context);

}  // namespace shrinkpath::detail
