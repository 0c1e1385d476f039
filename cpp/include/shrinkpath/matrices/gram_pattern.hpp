#pragma once

#include <bitset>

#include "shrinkpath/matrices/split_columns.hpp"

namespace shrinkpath::detail {

/// Where X' W X has entries among its thin columns, whatever the weights. Columns hold both
/// triangles and the diagonal.
struct GramPattern {
    /// The full columns and then the column of ones, which meet all others and have no entries
    /// here; and each column's place among them, or -1.
    Indices full, place;
    /// The thin columns from the shortest on. They are stored in this order, in which the ends of
    /// loops over them are predictable.
    Indices order;
    /// Two columns meet if they share a row. In that order: many columns of which no two meet, such
    /// as the levels of the largest factor, and the rest.
    Indices apart, rest;
    /// Per column, and for the column of ones.
    std::vector<char> is_apart;
    /// Per column: its entries, the end of those in the rows of `rest`, which come first, and the
    /// place of the one on the diagonal.
    std::vector<Range> columns;
    Indices end_of_rest, diagonal;
    /// Per entry: its row, and its own place or, below the diagonal, that of its mirror image.
    std::vector<std::int32_t> index, source;

    GramPattern(const SparseMatrix& by_columns, const FullColumns& its_full,
                const SparseMatrix& thin_rows, Context& context);
};

/// An estimate of the entries of X' X, from the columns that 64 evenly spread ones meet.
inline double sampled_gram_entries(const SparseMatrix& x) {
    const Index count = std::min(x.cols(), Index(64));
    std::vector<std::uint64_t> own(x.cols()), in_row(x.rows()), met(x.cols());
    for (Index s = 0; s < count; ++s)
        own[(2 * s + 1) * x.cols() / (2 * count)] = std::uint64_t(1) << s;
    const auto for_each_entry = [&](const auto& visit) {
        for (Index l = 0; l < x.outer_size(); ++l) {
            const SparseVector entries = x.entries_of(l);
            for (Index e = 0; e < entries.count; ++e)
                x.by_rows() ? visit(l, entries.index[e]) : visit(entries.index[e], l);
        }
    };
    for_each_entry([&](Index i, Index j) { in_row[i] |= own[j]; });
    for_each_entry([&](Index i, Index j) { met[j] |= in_row[i]; });
    double pairs = 0;
    for (const std::uint64_t bits : met) pairs += double(std::bitset<64>(bits).count());
    return pairs * double(x.cols()) / double(count);
}

}  // namespace shrinkpath::detail
