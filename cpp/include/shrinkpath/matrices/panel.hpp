#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/aligned_columns.hpp"
#include "shrinkpath/kernels/gram.hpp"

namespace shrinkpath::detail {

/// Rows packed for the cross-product kernel.
class Panel {
  public:
    explicit Panel(Index columns)
        : columns_(columns),
          width_(run_kernel<StripWidthKernel>()),
          n_strips_((columns + width_ - 1) / width_) {}

    /// Makes room for `rows`; growing loses the contents.
    void reserve(Index rows) {
        if (rows * width_ <= stride_) return;
        stride_ = round_up(rows * width_, 16) + 8;  // an odd number of cache lines apart
        storage_.assign(n_strips_ * stride_ + doubles_per_cache_line, 0.0);
        data_ = align_to_cache_line(storage_.data());
    }

    Strips strips() { return {data_, stride_}; }

    /// Column j has its rows `row_step()` apart, from here on.
    double* column(Index j) { return data_ + j / width_ * stride_ + j % width_; }
    Index row_step() const { return width_; }

    /// A matrix for `add_gram` to add to. It is padded, as tiles overhang the last column.
    static Matrix zero_sums(Index columns) {
        return Matrix::Zero(round_up(columns, 8), round_up(columns, 8));
    }

    /// Adds the cross-products of run k of the rows to the lower triangle of sums[k]. Threads that
    /// are free share them by strips of the triangle.
    void add_grams(RowRuns runs, Matrix* sums, Lookahead* next, Context& context);

    /// The tasks that `add_grams` offers to so many threads.
    static Index count_tasks(Index columns, Index runs, Index threads) {
        constexpr Index least_columns_to_share =
            200;  // a narrower triangle is done in microseconds
        if (threads == 1 || columns < least_columns_to_share) return 1;
        return runs * round_up(columns, run_kernel<StripWidthKernel>()) /
               run_kernel<StripWidthKernel>();
    }

    /// Replaces each row r of `rows` by (r - their weighted mean) * its root of a weight.
    void centre_and_weigh(Range rows, const double* roots) {
        run_kernel<CentreKernel>(strips(), rows, columns_, roots);
    }

  private:
    void add_strip(Range rows, Index strip, Matrix& sums, Lookahead* next) {
        run_kernel<GramKernel>(strips(), rows, columns_, strip, sums.data(), sums.rows(), next);
    }

    Index columns_, width_, n_strips_, stride_ = 0;
    std::vector<double> storage_;
    double* data_ = nullptr;
};

/// Cuts a square matrix down to its top left corner without allocating another.
inline void keep_corner(Matrix& matrix, Index size) {
    for (Index j = 1; j < size; ++j) {
        std::copy_n(&matrix(0, j), size, matrix.data() + j * size);
    }
    // Reshaping to as many entries keeps them, and dropping last columns only shortens the block.
    matrix.resize(1, matrix.size());
    matrix.conservativeResize(1, size * size);
    matrix.resize(size, size);
}

/// Copies the lower triangle of a square matrix over its upper one.
inline void mirror_lower(Matrix& matrix) {
    constexpr Index tile = 16;
    const Index size = matrix.rows();
    for (Index first = 0; first < size; first += tile) {
        for (Index i = first; i < size; ++i) {
            for (Index j = first; j < std::min(first + tile, i); ++j) matrix(j, i) = matrix(i, j);
        }
    }
}

}  // namespace shrinkpath::detail
