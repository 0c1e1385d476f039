#pragma once

#include "shrinkpath/sources/chunked.hpp"

// The score of a fitted path on new rows that come in chunks.
namespace shrinkpath::detail {

/// From a row of `coef` per point.
PackedPoints pack(const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept, Index p);

/// One chunk's part of the scores: its `sums` are the weight and then the totals. The AUC of
/// several chunks is no sum, so each gives a table of its rows instead.
ChunkAnswer score_chunk(MemorySource& chunk, const PackedPoints& points, Measure measure,
                        bool is_only_chunk, Context& context);

/// From the sum of all chunks' parts.
Vector mean_scores(const ChunkAnswer& total, const ResponseFamily& family, Measure measure,
                   Context& context);

}  // namespace shrinkpath::detail
