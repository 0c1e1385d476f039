#pragma once

#include "shrinkpath/matrices/features.hpp"

namespace shrinkpath::detail {

/// Sums of squares must lie between this and its inverse, to leave room for products of them.
constexpr double largest_square = 1e280;

void require_finite(const VectorRef& values, const char* name);

/// Reads all of X, so callers run it only once a sum has come out wrong.
void require_finite(const FeatureData& x, const Indices& columns, const char* cure = nullptr);

inline void require_finite(const FeatureData& x) { require_finite(x, first_indices(x.cols())); }

inline void require_one_per_row(Index size, Index rows, const char* name) {
    require(size == rows, name, " has ", size, " values but X has ", rows, " rows");
}

/// Checks y and, where given, the weights and the offset of `rows` rows.
void check_rows(Index rows, const VectorRef& y, const VectorRef& weights, const VectorRef& offset);

inline void require_rows(const FeatureData& x) { require(x.rows() > 0, "X has no rows"); }

/// y must be 0 or 1 or, with `proportions`, between them.
void require_binary(const VectorRef& y, bool proportions);

}  // namespace shrinkpath::detail
