#pragma once

#include <bitset>

#include "shrinkpath/data/design.hpp"
#include "shrinkpath/kernels/reductions.hpp"

namespace shrinkpath::detail {

/// [X 1]' W [X 1] for a sparse X of which most pairs of columns never meet, as dummies do not.
struct SparseGram {
    /// X' W X, with both triangles.
    SparseLines lines;
    /// Its diagonal, X' W 1, and 1' W 1.
    Vector squares, totals;
    double weight = 0;

    /// Null `weights` are 1.
    SparseGram(const Design& design, const double* weights, Context& context) {
        const SparseMatrix &x = *design.sparse_columns(), &by_rows = *design.sparse_rows();
        squares.setZero(x.cols());
        totals.setZero(x.cols());
        weight = weights ? sum_of(weights, x.rows()) : double(x.rows());
        const Indices cuts =
            cut_evenly(x.cols(), 0, context, [&](Index j) { return x.line(j).size(); });
        std::vector<SparseLines> parts(cuts.size() - 1);
        const double operations =
            cost_of_sparse_entry * square(double(x.entries())) / double(x.rows());
        parallel_for(context, count_of(parts), operations, [&](Index s) {
            Accumulator sums(x.cols());
            for (Index j = cuts[s]; j < cuts[s + 1]; ++j) {
                context.checkpoint();
                const SparseLine column = x.entries_of(j);
                for (Index e = 0; e < column.count; ++e) {
                    const double factor = (weights ? weights[column.index[e]] : 1) * column[e];
                    totals[j] += factor;
                    if (e + rows_ahead < column.count)
                        prefetch_row(by_rows.entries_of(column.index[e + rows_ahead]));
                    if (factor != 0) sums.add(factor, by_rows.entries_of(column.index[e]));
                }
                squares[j] = sums.values[j];
                sums.move_to(parts[s]);
            }
        });
        for (const SparseLines& part : parts) {
            for (Index l = 0; l < part.lines(); ++l)
                lines.start.push_back(count_of(lines.index) + part.start[l + 1]);
            lines.index.insert(lines.index.end(), part.index.begin(), part.index.end());
            lines.value.insert(lines.value.end(), part.value.begin(), part.value.end());
        }
    }

    Index cols() const { return totals.size(); }

  private:
    /// A rare column's rows lie far apart, so each is fetched this many entries before its turn.
    static constexpr Index rows_ahead = 6;

    static void prefetch_row([[maybe_unused]] SparseLine row) {
#if defined(__GNUC__)
        __builtin_prefetch(row.index);
        __builtin_prefetch(row.value);
#endif
    }

    /// A sum of sparse lines, which is cleared in the time of its own entries.
    struct Accumulator {
        explicit Accumulator(Index size) : values(size) {}

        void add(double factor, SparseLine line) {
            for (Index e = 0; e < line.count; ++e) {
                double& sum = values[line.index[e]];
                if (sum == 0) touched.push_back(line.index[e]);
                sum += factor * line[e];
            }
        }

        void move_to(SparseLines& out) {
            for (const std::int32_t j : touched) {
                if (values[j] != 0) out.add(j, std::exchange(values[j], 0.0));
            }
            out.end_line();
            touched.clear();
        }

        std::vector<double> values;
        std::vector<std::int32_t> touched;
    };
};

/// An estimate of the entries of X' X, from the columns that 64 evenly spread ones meet.
inline double sampled_gram_entries(const SparseMatrix& x) {
    const Index count = std::min(x.cols(), Index(64));
    std::vector<std::uint64_t> own(x.cols()), in_row(x.rows()), met(x.cols());
    for (Index s = 0; s < count; ++s)
        own[(2 * s + 1) * x.cols() / (2 * count)] = std::uint64_t(1) << s;
    const auto for_each_entry = [&](const auto& visit) {
        for (Index l = 0; l < x.n_lines(); ++l) {
            const SparseLine line = x.entries_of(l);
            for (Index e = 0; e < line.count; ++e)
                x.by_rows() ? visit(l, line.index[e]) : visit(line.index[e], l);
        }
    };
    for_each_entry([&](Index i, Index j) { in_row[i] |= own[j]; });
    for_each_entry([&](Index i, Index j) { met[j] |= in_row[i]; });
    double pairs = 0;
    for (const std::uint64_t bits : met) pairs += double(std::bitset<64>(bits).count());
    return pairs * double(x.cols()) / double(count);
}

}  // namespace shrinkpath::detail
