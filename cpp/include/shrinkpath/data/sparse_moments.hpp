#pragma once

#include "shrinkpath/data/moment_sums.hpp"
#include "shrinkpath/data/sparse_design.hpp"

namespace shrinkpath::detail {

/// One pass over a slice of sparse rows that gives the moments of X and y in every fold.
/// X is summed about 0, so a column with a large mean must have been shifted.
class SparseMomentPass {
  public:
    SparseMomentPass(const SparseMatrix& x, const RowValues& values, bool diagonal,
                     Context& context)
        : x_(x), values_(values), p_(x.cols()), diagonal_(diagonal), context_(context) {}

    FoldSums run(Range rows) {
        FoldSums folds = response_moments(rows);
        // Per fold and column: its weighted total, and its product with the centred y.
        std::vector<Matrix> sides(values_.n_folds, Matrix::Zero(2, p_));
        const Indices columns = x_.by_rows() ? Indices() : first_indices(p_);
        SparseLines transposed;
        Indices position, start, order;
        // A fold's rows go together, so that one matrix at a time is in the cache.
        const Index window = 8192 * std::min(values_.n_folds, Index(16));
        for (Index begin = rows.begin; begin < rows.end; begin += window) {
            const Range part{begin, std::min(begin + window, rows.end)};
            if (!x_.by_rows()) x_.transpose_part(columns, part, transposed);
            const std::int32_t* index = x_.by_rows() ? x_.index() : transposed.index.data();
            const double* value = x_.by_rows() ? x_.value() : transposed.value.data();
            sort_by_fold(values_, part, position, start);
            order.resize(part.size());
            for (Index i = 0; i < part.size(); ++i) order[position[i]] = begin + i;
            for (const Index i : order) {
                if (i % 256 == 0) context_.checkpoint();
                const Range row = x_.by_rows() ? x_.line(i) : transposed.line(i - begin);
                const Index k = values_.fold(i);
                add_row(i, index + row.begin, value + row.begin, row.size(), folds[k], sides[k]);
            }
            context_.advance(part.size());
        }
        for (Index k = 0; k < values_.n_folds; ++k) finish(sides[k], folds[k]);
        return folds;
    }

  private:
    /// Empty sums, but for the weights and an origin at the mean of y.
    FoldSums response_moments(Range rows) const {
        FoldSums folds(values_.n_folds);
        for (MomentSums& fold : folds) fold = MomentSums::zero(p_ + 1, diagonal_);
        std::vector<double> total(values_.n_folds);
        for (Index i = rows.begin; i < rows.end; ++i) {
            const double weight = values_.weight(i);
            if (weight == 0) continue;
            MomentSums& fold = folds[values_.fold(i)];
            if (fold.rows++ == 0) fold.origin[p_] = values_.y[i];
            fold.weight += weight;
            total[values_.fold(i)] += weight * (values_.y[i] - fold.origin[p_]);
        }
        for (Index k = 0; k < values_.n_folds; ++k) {
            if (folds[k].rows > 0) folds[k].origin[p_] += total[k] / folds[k].weight;
        }
        return folds;
    }

    void add_row(Index i, const std::int32_t* index, const double* value, Index count,
                 MomentSums& fold, Matrix& sides) const {
        const double weight = values_.weight(i), y = values_.y[i] - fold.origin[p_];
        fold.offset[p_] += weight * y;
        fold.cross(p_, diagonal_ ? 0 : p_) += weight * y * y;
        for (Index e = 0; e < count; ++e) {
            const double weighted = weight * value[e];
            sides(0, index[e]) += weighted;
            sides(1, index[e]) += weighted * y;
            if (diagonal_) fold.cross(index[e], 0) += weighted * value[e];
        }
        if (!diagonal_) add_outer_product(index, value, count, weight, fold.cross);
    }

    void finish(const Matrix& sides, MomentSums& fold) const {
        Vector totals = fold.offset;
        totals.head(p_) = sides.row(0);
        if (!diagonal_) fold.cross.row(p_).head(p_) = sides.row(1);
        fold.centre(totals);
    }

    const SparseMatrix& x_;
    const RowValues& values_;
    Index p_;
    bool diagonal_;
    Context& context_;
};

/// Makes exactly constant each column of which centring left only rounding errors.
inline void clear_rounding_noise(MomentSums& sums, double cancellation = 1e10) {
    for (Index j = 0; j + 1 < sums.size(); ++j) {
        if (!sums.lost_digits(j, cancellation)) continue;
        sums.cross.row(j).setZero();
        if (!sums.is_diagonal()) sums.cross.col(j).setZero();
    }
}

}  // namespace shrinkpath::detail
