#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/matrices/features.hpp"
#include "shrinkpath/moments/moment_sums.hpp"

namespace shrinkpath::detail {

inline void require_room_for_moments(Index p, Index n_cells, bool diagonal) {
    const double size = double(p + 1);
    require_memory(2 * double(n_cells) * size * (diagonal ? 3 : size),
                   join("the moments of ", p, " columns in ", n_cells, " fold(s)"),
                   "pass the rows themselves to oem_path, or use fewer columns or folds");
}

/// The moments of X and y in each cell, from one pass; with `diagonal`, no cross-products.
CellSums cell_moments(const FeatureData& x, const RowValues& values, bool diagonal,
                      Context& context);

}  // namespace shrinkpath::detail
