#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// A block of rows and, where there are strata, the whole strata that it consists of.
struct Piece {
    Range rows, strata;
};

/// Cuts rows that have no strata into pieces of `size`.
inline std::vector<Piece> cut_rows(Range rows, Index size) {
    std::vector<Piece> all;
    for (Index i = rows.begin; i < rows.end; i += size)
        all.push_back({{i, std::min(i + size, rows.end)}, {}});
    return all;
}

/// The same for all n rows, with whole `strata` if there are any. One that is larger than `size`
/// is a piece of its own.
inline std::vector<Piece> cut_rows(Index n, RowRuns strata, Index size) {
    if (strata.count == 0) return cut_rows({0, n}, size);
    std::vector<Piece> all;
    const Index* start = strata.start;
    for (Index k = 0, end = 0; k < strata.count; k = end) {
        for (end = k + 1; end < strata.count && start[end + 1] - start[k] <= size;) ++end;
        all.push_back({{start[k], start[end]}, {k, end}});
    }
    return all;
}

}  // namespace shrinkpath::detail
