#pragma once

#include "shrinkpath/matrices/sparse_design.hpp"
#include "shrinkpath/moments/moment_sums.hpp"

namespace shrinkpath::detail {

/// One pass over a slice of sparse rows that gives the moments of X and y in every cell.
/// X is summed about 0, so a column with a large mean must have been shifted.
class SparseMomentPass {
  public:
    SparseMomentPass(const SparseMatrix& x, const RowValues& values, bool diagonal,
                     Context& context)
        : x_(x), values_(values), p_(x.cols()), diagonal_(diagonal), context_(context) {}

    CellSums run(Range rows) {
        CellSums cells = response_moments(rows);
        // Per cell and column: its weighted total, and its product with the centred y.
        std::vector<Matrix> sides(values_.n_cells, Matrix::Zero(2, p_));
        const Indices columns = x_.by_rows() ? Indices() : first_indices(p_);
        CompressedVectors transposed;
        Indices position, start, order;
        // A cell's rows go together, so that one matrix at a time is in the cache.
        constexpr Index rows_per_cell = 8192, most_cells = 16, rows_per_checkpoint = 256;
        const Index window = rows_per_cell * std::min(values_.n_cells, most_cells);
        const Index n_tasks = diagonal_ ? 1 : free_threads(context_);
        for (Index begin = rows.begin; begin < rows.end; begin += window) {
            const Range part{begin, std::min(begin + window, rows.end)};
            if (!x_.by_rows()) x_.transpose_part(columns, part, transposed);
            const std::int32_t* index = x_.by_rows() ? x_.index() : transposed.index.data();
            const double* value = x_.by_rows() ? x_.value() : transposed.value.data();
            sort_by_cell(values_, part, position, start);
            order.resize(part.size());
            for (Index i = 0; i < part.size(); ++i) order[position[i]] = begin + i;
            // Free threads each take some columns of the triangle, and the last the rest too.
            parallel_for(context_, n_tasks, [&](Index task) {
                const Range own = triangle_part(n_tasks, task);
                for (const Index i : order) {
                    if (i % rows_per_checkpoint == 0) context_.checkpoint();
                    const Range row =
                        x_.by_rows() ? x_.entry_range(i) : transposed.entry_range(i - begin);
                    const Index k = values_.cell(i);
                    if (task == n_tasks - 1)
                        add_row(i, index + row.begin, value + row.begin, row.size(), cells[k],
                                sides[k]);
                    if (diagonal_) continue;
                    add_outer_product(index + row.begin, value + row.begin, row.size(),
                                      values_.weight(i), cells[k].cross, own);
                }
            });
            context_.advance(part.size());
        }
        for (Index k = 0; k < values_.n_cells; ++k) finish(sides[k], cells[k]);
        return cells;
    }

  private:
    /// Columns that hold an equal share of the lower triangle.
    Range triangle_part(Index parts, Index part) const {
        const auto edge = [&](Index k) {
            return p_ - Index(double(p_) * std::sqrt(1 - double(k) / double(parts)));
        };
        return {edge(part), edge(part + 1)};
    }

    /// Empty sums, but for the weights and an origin at the mean of y.
    CellSums response_moments(Range rows) const {
        CellSums cells(values_.n_cells);
        for (MomentSums& cell : cells) cell = MomentSums::zero(p_ + 1, diagonal_);
        std::vector<double> total(values_.n_cells);
        for (Index i = rows.begin; i < rows.end; ++i) {
            const double weight = values_.weight(i);
            if (weight == 0) continue;
            MomentSums& cell = cells[values_.cell(i)];
            if (cell.rows++ == 0) cell.origin[p_] = values_.y[i];
            cell.weight += weight;
            total[values_.cell(i)] += weight * (values_.y[i] - cell.origin[p_]);
        }
        for (Index k = 0; k < values_.n_cells; ++k) {
            if (cells[k].rows > 0) cells[k].origin[p_] += total[k] / cells[k].weight;
        }
        return cells;
    }

    void add_row(Index i, const std::int32_t* index, const double* value, Index count,
                 MomentSums& cell, Matrix& sides) const {
        const double weight = values_.weight(i), y = values_.y[i] - cell.origin[p_];
        cell.offset[p_] += weight * y;
        cell.cross(p_, diagonal_ ? 0 : p_) += weight * y * y;
        for (Index e = 0; e < count; ++e) {
            const double weighted = weight * value[e];
            sides(0, index[e]) += weighted;
            sides(1, index[e]) += weighted * y;
            if (diagonal_) cell.cross(index[e], 0) += weighted * value[e];
        }
    }

    void finish(const Matrix& sides, MomentSums& cell) const {
        Vector totals = cell.offset;
        totals.head(p_) = sides.row(0);
        if (!diagonal_) cell.cross.row(p_).head(p_) = sides.row(1);
        cell.centre(totals);
    }

    const SparseMatrix& x_;
    const RowValues& values_;
    Index p_;
    bool diagonal_;
    Context& context_;
};

}  // namespace shrinkpath::detail
