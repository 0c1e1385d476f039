#pragma once

#include "shrinkpath/matrices/dense_block.hpp"
#include "shrinkpath/moments/moment_sums.hpp"

namespace shrinkpath::detail {

/// One pass over a slice of dense rows that gives the moments of `columns` and y in every cell.
class DenseMomentPass {
  public:
    DenseMomentPass(const DenseMatrix& x, const Indices& columns, const RowValues& values,
                    bool diagonal, Context& context)
        : x_(x),
          columns_(columns),
          values_(values),
          size_(count_of(columns) + 1),
          diagonal_(diagonal),
          context_(context) {}

    CellSums run(Range rows, bool count_progress) {
        Matrix origins = typical_rows(rows);
        CellSums cells = sum_about(origins, rows, count_progress);
        // The first rows give the origin. If they are outliers, which is rare, a second pass
        // corrects it.
        bool again = false;
        for (Index k = 0; k < values_.n_cells; ++k) {
            for (Index j = 0; j < size_; ++j) {
                if (!cells[k].lost_digits(j, most_cancellation)) continue;
                origins(j, k) += cells[k].offset[j];
                again = true;
            }
        }
        return again ? sum_about(origins, rows, false) : cells;
    }

  private:
    /// Centring may cancel three digits before the rows are summed again about their mean.
    static constexpr double most_cancellation = 1e3;
    /// Each cell's share of a window of rows should fill the kernel's depth, and the window should
    /// stay in the cache.
    static constexpr Index rows_per_cell = 112, least_window = 256, most_window = 2048;
    static constexpr double operations_per_packed_entry = 4;

    /// For each cell, the median of its first three rows that have weight.
    Matrix typical_rows(Range rows) const {
        std::vector<Indices> first(values_.n_cells);
        Index wanted = 3 * values_.n_cells;
        for (Index i = rows.begin; i < rows.end && wanted > 0; ++i) {
            if (values_.weight(i) == 0 || first[values_.cell(i)].size() == 3) continue;
            first[values_.cell(i)].push_back(i);
            --wanted;
        }
        Matrix origins = Matrix::Zero(size_, values_.n_cells), sample(size_, 3);
        for (Index k = 0; k < values_.n_cells; ++k) {
            if (first[k].empty()) continue;
            for (Index s = 0; s < 3; ++s) {
                const Index i = first[k][s % count_of(first[k])];
                const double* row = x_.row(i, columns_, &sample(0, s));
                if (row != &sample(0, s)) std::copy_n(row, size_ - 1, &sample(0, s));
                sample(size_ - 1, s) = values_.y[i];
            }
            const auto a = sample.col(0), b = sample.col(1);
            origins.col(k) = a.cwiseMin(b).cwiseMax(a.cwiseMax(b).cwiseMin(sample.col(2)));
        }
        return origins;
    }

    CellSums sum_about(const Matrix& origins, Range rows, bool count_progress) {
        const Index n_cells = values_.n_cells;
        const Index window =
            std::min({rows.size(), std::max(least_window, rows_per_cell * n_cells), most_window});
        CellSums cells(n_cells);
        std::vector<Matrix> sums(n_cells);
        for (Matrix& sum : sums) {
            sum = diagonal_ ? Matrix(Matrix::Zero(size_, 2)) : Panel::zero_sums(size_ + 1);
        }
        std::deque<DenseBlock> blocks;
        const double packing = operations_per_packed_entry * double(window * size_);
        for (Index b = slices_for(context_, packing, window); b > 0; --b)
            blocks.emplace_back(x_, columns_, Vector());
        Panel panel(size_ + 1);
        panel.reserve(window);
        std::vector<const double*> origin(window);
        std::vector<double> scale(window, 1.0);
        Indices position, start;
        for (Index begin = rows.begin; begin < rows.end; begin += window) {
            context_.checkpoint();
            const Range part{begin, std::min(begin + window, rows.end)};
            sort_by_cell(values_, part, position, start);
            double *response = panel.column(size_ - 1), *ones = panel.column(size_);
            for (Index i = 0; i < part.size(); ++i) {
                const Index k = values_.cell(begin + i), at = position[i] * panel.row_step();
                const double weight = values_.weight(begin + i);
                if (values_.weights) scale[i] = std::sqrt(weight);
                cells[k].weight += weight;
                cells[k].rows += weight > 0;
                origin[i] = &origins(0, k);
                response[at] = (values_.y[begin + i] - origin[i][size_ - 1]) * scale[i];
                ones[at] = scale[i];
            }
            parallel_for(context_, count_of(blocks), [&](Index b) {
                const Range own = slice_of(part.size(), count_of(blocks), b);
                if (own.size() == 0) return;
                blocks[b].load({begin + own.begin, begin + own.end});
                blocks[b].pack({&position[own.begin], &origin[own.begin], &scale[own.begin]},
                               panel);
            });
            Lookahead next = x_.memory_of({part.end, std::min(part.end + window, rows.end)});
            for (Index k = 0; diagonal_ && k < n_cells; ++k) {
                if (start[k] < start[k + 1]) add_squares(panel, {start[k], start[k + 1]}, sums[k]);
            }
            if (!diagonal_) panel.add_grams({start.data(), n_cells}, sums.data(), &next, context_);
            if (count_progress) context_.advance(part.size());
        }
        for (Index k = 0; k < n_cells; ++k) finish(origins.col(k), std::move(sums[k]), cells[k]);
        return cells;
    }

    /// Adds the squares of each column to sums(:, 0) and its weighted total to sums(:, 1).
    void add_squares(Panel& panel, Range rows, Matrix& sums) const {
        constexpr Index part = 12;  // divides every strip width
        const Index step = panel.row_step();
        const double* ones = panel.column(size_);
        for (Index j = 0; j < size_; j += part) {
            const double* top = panel.column(j);
            double squares[part] = {}, totals[part] = {};
            for (Index i = rows.begin; i < rows.end; ++i) {
                for (Index c = 0; c < part; ++c) {
                    squares[c] += top[i * step + c] * top[i * step + c];
                    totals[c] += top[i * step + c] * ones[i * step];
                }
            }
            for (Index c = 0; c < std::min(part, size_ - j); ++c) {
                sums(j + c, 0) += squares[c];
                sums(j + c, 1) += totals[c];
            }
        }
    }

    void finish(const Vector& origin, Matrix sums, MomentSums& cell) const {
        cell.origin = origin;
        cell.offset = Vector::Zero(size_);
        const Vector totals = diagonal_ ? Vector(sums.col(1)) : Vector(sums.row(size_).head(size_));
        if (diagonal_) sums.conservativeResize(size_, 1);
        if (!diagonal_) keep_corner(sums, size_);
        cell.cross = std::move(sums);
        cell.centre(totals);
    }

    const DenseMatrix& x_;
    const Indices& columns_;
    const RowValues& values_;
    Index size_;
    bool diagonal_;
    Context& context_;
};

}  // namespace shrinkpath::detail
