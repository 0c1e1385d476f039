#pragma once

#include "shrinkpath/data/dense_block.hpp"
#include "shrinkpath/data/moment_sums.hpp"

namespace shrinkpath::detail {

/// One pass over a slice of dense rows that gives the moments of `columns` and y in every fold.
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

    FoldSums run(Range rows, bool count_progress) {
        Matrix origins = typical_rows(rows);
        FoldSums folds = sum_about(origins, rows, count_progress);
        // Wild first rows are rare enough to be cured by a second pass.
        bool again = false;
        for (Index k = 0; k < values_.n_folds; ++k) {
            for (Index j = 0; j < size_; ++j) {
                if (!folds[k].lost_digits(j, 1e3)) continue;
                origins(j, k) += folds[k].offset[j];
                again = true;
            }
        }
        return again ? sum_about(origins, rows, false) : folds;
    }

  private:
    /// For each fold, the median of its first three rows that have weight.
    Matrix typical_rows(Range rows) const {
        std::vector<Indices> first(values_.n_folds);
        Index wanted = 3 * values_.n_folds;
        for (Index i = rows.begin; i < rows.end && wanted > 0; ++i) {
            if (values_.weight(i) == 0 || first[values_.fold(i)].size() == 3) continue;
            first[values_.fold(i)].push_back(i);
            --wanted;
        }
        Matrix origins = Matrix::Zero(size_, values_.n_folds), sample(size_, 3);
        for (Index k = 0; k < values_.n_folds; ++k) {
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

    FoldSums sum_about(const Matrix& origins, Range rows, bool count_progress) {
        const Index n_folds = values_.n_folds;
        // Each fold's share of a window should fill the kernel's depth.
        const Index window =
            std::min({rows.size(), std::max(Index(256), 112 * n_folds), Index(2048)});
        FoldSums folds(n_folds);
        std::vector<Matrix> sums(n_folds);
        for (Matrix& sum : sums) {
            sum = diagonal_ ? Matrix(Matrix::Zero(size_, 2)) : Panel::zero_sums(size_ + 1);
        }
        DenseBlock block(x_, columns_, {});
        Panel panel(size_ + 1);
        panel.reserve(window);
        std::vector<const double*> origin(window);
        std::vector<double> scale(window, 1.0);
        Indices position, start;
        for (Index begin = rows.begin; begin < rows.end; begin += window) {
            context_.checkpoint();
            const Range part{begin, std::min(begin + window, rows.end)};
            sort_by_fold(values_, part, position, start);
            double *response = panel.column(size_ - 1), *ones = panel.column(size_);
            for (Index i = 0; i < part.size(); ++i) {
                const Index k = values_.fold(begin + i), at = position[i] * panel.row_step();
                const double weight = values_.weight(begin + i);
                if (values_.weights) scale[i] = std::sqrt(weight);
                folds[k].weight += weight;
                folds[k].rows += weight > 0;
                origin[i] = &origins(0, k);
                response[at] = (values_.y[begin + i] - origin[i][size_ - 1]) * scale[i];
                ones[at] = scale[i];
            }
            block.load(part);
            block.pack({position.data(), origin.data(), scale.data()}, panel);
            Lookahead next = x_.memory_of({part.end, std::min(part.end + window, rows.end)});
            for (Index k = 0; k < n_folds; ++k) {
                if (start[k] == start[k + 1]) continue;
                if (diagonal_) {
                    add_squares(panel, {start[k], start[k + 1]}, sums[k]);
                } else {
                    panel.add_gram({start[k], start[k + 1]}, sums[k], &next, context_);
                }
            }
            if (count_progress) context_.advance(part.size());
        }
        for (Index k = 0; k < n_folds; ++k) finish(origins.col(k), std::move(sums[k]), folds[k]);
        return folds;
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

    void finish(const Vector& origin, Matrix sums, MomentSums& fold) const {
        fold.origin = origin;
        fold.offset = Vector::Zero(size_);
        const Vector totals = diagonal_ ? Vector(sums.col(1)) : Vector(sums.row(size_).head(size_));
        if (diagonal_) sums.conservativeResize(size_, 1);
        if (!diagonal_) keep_corner(sums, size_);
        fold.cross = std::move(sums);
        fold.centre(totals);
    }

    const DenseMatrix& x_;
    const Indices& columns_;
    const RowValues& values_;
    Index size_;
    bool diagonal_;
    Context& context_;
};

}  // namespace shrinkpath::detail
