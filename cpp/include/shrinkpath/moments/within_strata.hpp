#pragma once

#include "shrinkpath/folds/strata.hpp"
#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/moments/row_summary.hpp"

// X within strata, whose rows are in stratum order. A conditional likelihood does not change when
// a constant is taken off a column in a stratum.
namespace shrinkpath::detail {

/// Each column's weighted squares about its strata's means and of those means, in each cell.
class WithinStrataPass {
  public:
    /// `values` has a weight and a cell for each row, which are constant within strata.
    WithinStrataPass(const FeatureData& x, RowRuns strata, const RowValues& values,
                     Context& context)
        : strata_(strata), values_(values) {
        const double operations = operations_per_entry * x.entries();
        const bool by_rows = x.dense() && x.dense()->by_rows();
        const Index length = by_rows ? strata.count : x.cols();
        const Index slices = slices_for(context, operations, length);
        // Slices of columns write side by side, and slices of rows each have their own sums.
        sums_.assign(by_rows ? slices : 1, Matrix::Zero(x.cols(), 2 * values.n_cells));
        const SparseMatrix sparse = x.sparse() ? x.sparse()->stored_by_rows(false) : SparseMatrix();
        if (x.sparse()) stratum_of_ = strata_of_rows(strata);
        parallel_for(context, slices, operations, [&](Index s) {
            const Range part = slice_of(length, slices, s);
            if (by_rows) return add_rows(*x.dense(), part, sums_[s], context);
            for (Index j = part.begin; j < part.end; ++j) {
                context.checkpoint();
                x.sparse() ? add_column(sparse, j) : add_column(*x.dense(), j);
            }
        });
        for (Index s = 1; s < count_of(sums_); ++s) sums_[0] += sums_[s];
        check_range(x);
    }

    auto within(Index cell) const { return sums_[0].col(2 * cell); }
    auto between(Index cell) const { return sums_[0].col(2 * cell + 1); }

    static Codes strata_of_rows(RowRuns strata) {
        Codes codes(strata.start[strata.count]);
        for (Index k = 0; k < strata.count; ++k)
            std::fill_n(&codes[strata[k].begin], strata[k].size(), std::int32_t(k));
        return codes;
    }

  private:
    /// These loops are not vectorised, so an entry takes as long as this many multiplications.
    static constexpr double operations_per_entry = 20;
    /// A column is read in runs of whole strata that stay in the cache.
    static constexpr Index rows_per_run = 2048;
    /// Keeps values whose squares underflow from passing for zeros.
    static constexpr double least_square = 1e-300;

    /// Takes a stratum's sums about its first value, about which a constant is exactly 0.
    void add(Index k, Index j, double first, double total, double squares, Matrix& sums) const {
        const Index row = strata_[k].begin, cell = values_.cell(row);
        const double size = double(strata_[k].size()), offset = total / size;
        sums(j, 2 * cell) += values_.weight(row) * std::max(squares - total * offset, 0.0);
        sums(j, 2 * cell + 1) += values_.weight(row) * size * square(first + offset) +
                                 (first != 0 || offset != 0 ? least_square : 0);
    }

    void add_rows(const DenseMatrix& x, Range some, Matrix& sums, Context& context) const {
        const Indices all = first_indices(x.cols());
        Eigen::ArrayXd first(x.cols()), total(x.cols()), squares(x.cols()), scratch(x.cols());
        const auto row = [&](Index i) {
            return Eigen::Map<const Eigen::ArrayXd>(x.row(i, all, scratch.data()), x.cols());
        };
        for (Index k = some.begin; k < some.end; ++k) {
            if ((k - some.begin) % rows_per_run == 0) context.checkpoint();
            first = row(strata_[k].begin);
            total.setZero();
            squares.setZero();
            for (Index i = strata_[k].begin + 1; i < strata_[k].end; ++i) {
                scratch = row(i) - first;
                total += scratch;
                squares += scratch.square();
            }
            for (Index j = 0; j < x.cols(); ++j) add(k, j, first[j], total[j], squares[j], sums);
        }
    }

    void add_column(const DenseMatrix& x, Index j) {
        std::vector<double> scratch;
        for (Index k = 0, end = 0; k < strata_.count;) {
            while (end < strata_.count && strata_.start[end] - strata_.start[k] < rows_per_run)
                ++end;
            const Range rows{strata_.start[k], strata_.start[end]};
            scratch.resize(rows.size());
            for (const double* values = x.column(j, rows, scratch.data()); k < end; ++k) {
                const double first = *values;
                double total = 0, squares = 0;
                for (Index i = 0; i < strata_[k].size(); ++i, ++values) {
                    total += *values - first;
                    squares += square(*values - first);
                }
                add(k, j, first, total, squares, sums_[0]);
            }
        }
    }

    void add_column(const SparseMatrix& x, Index j) {
        const Range column = x.entry_range(j);
        for (Index e = column.begin, end = e; e < column.end;) {
            const Index k = stratum_of_[x.index()[e]];
            while (end < column.end && stratum_of_[x.index()[end]] == k) ++end;
            const double first = end - e == strata_[k].size() ? x.value()[e] : 0;
            double total = 0, squares = 0;
            for (; e < end; ++e) {
                total += x.value()[e] - first;
                squares += square(x.value()[e] - first);
            }
            add(k, j, first, total, squares, sums_[0]);
        }
    }

    void check_range(const FeatureData& x) const {
        const Vector totals = sums_[0].rowwise().sum();
        for (Index j = 0; j < x.cols(); ++j) {
            const double total = totals[j];
            if (total < largest_square && (total == 0 || total > 1 / largest_square)) continue;
            require_finite(x);
            fail("column ", x.name(j), " of X is too ", total < 1 ? "small" : "large",
                 " to be squared in double precision; rescale it");
        }
    }

    RowRuns strata_;
    const RowValues& values_;
    Codes stratum_of_;
    /// Columns by twice the cells.
    std::vector<Matrix> sums_;
};

/// X with the sorted `columns` taken relative to each stratum's first row. Of a dense X it is a
/// view. Such a column of a sparse X is nearly constant in its strata, so it barely fills in.
inline FeatureData centred_within(const FeatureData& x, RowRuns strata, const Indices& columns) {
    if (columns.empty()) return x;
    if (x.dense()) return {x.dense()->relative_to_first_rows(strata, columns), x.name};
    const SparseMatrix source = x.sparse()->stored_by_rows(false);
    const Codes stratum_of = WithinStrataPass::strata_of_rows(strata);
    CompressedVectors compressed;
    for (Index j = 0; j < x.cols(); ++j, compressed.end_vector()) {
        const bool chosen = std::binary_search(columns.begin(), columns.end(), j);
        for (Index e = source.entry_range(j).begin; e < source.entry_range(j).end;) {
            const Range rows = strata[stratum_of[source.index()[e]]];
            if (chosen && source.index()[e] == rows.begin) {
                source.append_shifted(j, rows, source.value()[e], compressed);
                e = source.entry_range(j, rows).end;
            } else {
                compressed.add(source.index()[e], source.value()[e]);
                ++e;
            }
        }
    }
    return {SparseMatrix(x.rows(), x.cols(), false, std::move(compressed)), x.name};
}

}  // namespace shrinkpath::detail
