#pragma once

#include "shrinkpath/kernels/lanes.hpp"
#include "shrinkpath/matrices/sparse_matrix.hpp"

namespace shrinkpath::detail {

/// One thread's products of a sparse X with many points, block of rows by block. Arrays with a
/// value per row count from the block's first row, a point after another.
class LaneProducts {
  public:
    /// With fewer points, reading the columns in use once for each is faster.
    static constexpr Index least_points = 3;
    /// The rows of a block whose lanes stay in the first cache.
    static constexpr Index block_rows = 192;

    /// Starts a gradient of 0 for so many points. `by_rows` must outlive the products.
    void start(const SparseMatrix& by_rows, Index n_points) {
        x_ = {by_rows.start(), by_rows.index(), by_rows.value()};
        n_columns_ = by_rows.cols();
        const Index count = (n_points + LaneArray::most_lanes - 1) / LaneArray::most_lanes;
        batches_.resize(count);
        for (Index b = 0; b < count; ++b) {
            Batch& batch = batches_[b];
            batch.points = slice_of(n_points, count, b);
            batch.sums.reset(by_rows.cols(), batch.points.size());
            batch.rows.reset(block_rows, batch.points.size());
        }
    }

    /// For `predict`: `coef` is columns by points.
    void set_points(const Matrix& coef, const Vector& intercept) {
        for (Batch& batch : batches_) {
            batch.coef.reset(n_columns_ + 1, batch.points.size());
            std::copy_n(&intercept[batch.points.begin], batch.points.size(),
                        batch.coef[n_columns_]);
            batch.coef.write(batch.points.size(), coef.rows(), &coef(0, batch.points.begin),
                             coef.rows());
        }
    }

    /// eta = intercept + X coef.
    void predict(Range rows, double* eta) {
        for_each_part(rows, [&](Batch& batch, Range part, Index first) {
            run_kernel<ByWidth<LaneProductKernel>>(batch.rows.width(), x_, part, batch.coef[0],
                                                   batch.coef[n_columns_], batch.rows[0]);
            batch.rows.copy_to(batch.points.size(), part.size(), eta + first, rows.size());
        });
    }

    /// Adds X' residuals to the gradient.
    void add_transposed_times(Range rows, const double* residuals) {
        for_each_part(rows, [&](Batch& batch, Range part, Index first) {
            batch.rows.write(batch.points.size(), part.size(), residuals + first, rows.size());
            run_kernel<ByWidth<LaneTransposedKernel>>(batch.rows.width(), x_, part, batch.rows[0],
                                                      batch.sums[0]);
        });
    }

    /// `out` is columns by points.
    void add_gradient_to(Matrix& out) const {
        for (const Batch& batch : batches_)
            batch.sums.add_to(batch.points.size(), n_columns_, &out(0, batch.points.begin),
                              out.rows());
    }

  private:
    struct Batch {
        Range points;
        LaneArray coef, sums, rows;
    };

    /// Also gives the place of the part's first row and the batch's first point.
    template <class Visitor>
    void for_each_part(Range rows, const Visitor& visit) {
        for (Index i = rows.begin; i < rows.end; i += block_rows) {
            for (Batch& batch : batches_) {
                visit(batch, {i, std::min(i + block_rows, rows.end)},
                      batch.points.begin * rows.size() + i - rows.begin);
            }
        }
    }

    CompressedRows x_{};
    Index n_columns_ = 0;
    std::vector<Batch> batches_;
};

}  // namespace shrinkpath::detail
