#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/pieces.hpp"

namespace shrinkpath::detail {

/// Calls `visit(c, entries)` for each of the columns, on the threads that this repays.
template <class Visitor>
void for_each_column(const Design& design, const Indices& columns, Context& context,
                     const Visitor& visit) {
    // So many columns of a row share a cache line.
    constexpr Index batch = 8;
    const Index n = design.rows(), n_batches = (count_of(columns) + batch - 1) / batch;
    const Index slices = slices_for(context, batch * double(n * count_of(columns)), n_batches);
    parallel_for(context, slices, [&](Index s) {
        Matrix values(n, design.by_rows() ? batch : 1), part;
        for (Index first = s * batch; first < count_of(columns); first += slices * batch) {
            context.checkpoint();
            const Indices some(&columns[first],
                               &columns[first] + std::min(batch, count_of(columns) - first));
            const Index size = count_of(some);
            const auto block = design.block(some);
            const Matrix identity = Matrix::Identity(size, size);
            for (const Piece& piece :
                 cut_rows({0, design.by_rows() ? n : 0}, design.block_rows())) {
                block->load(piece.rows);
                block->add_times(identity, part.setZero(piece.rows.size(), size).data());
                values.block(piece.rows.begin, 0, part.rows(), size) = part;
            }
            for (Index c = 0; c < size; ++c) {
                visit(first + c, design.by_rows() ? ColumnEntries{&values(0, c), nullptr, n}
                                                  : design.column(some[c], values.data()));
            }
        }
    });
}

}  // namespace shrinkpath::detail
