#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "shrinkpath/matrices/dense_matrix.hpp"

namespace shrinkpath::detail {

/// The columns of a dense matrix, less a shift, as contiguous doubles. The first `room` that are
/// asked for are kept: a path on wide data returns to the same few, and in a matrix stored by rows
/// each entry of a column costs a cache miss. Threads may share it.
class ColumnCache {
  public:
    /// `shift` has a value per column, or is empty. It and `x` must outlive the cache.
    ColumnCache(const DenseMatrix& x, const Vector& shift, Index room)
        : x_(x), shift_(shift), room_(room), places_(room > 0 ? x.cols() : 0) {}

    bool keeps_any() const { return !places_.empty(); }

    /// `rows` of column j, which may be written to `scratch`.
    const double* column(Index j, Range rows, double* scratch) {
        if (!keeps_any()) return read(j, rows, scratch);
        const double* kept = places_[j].load(std::memory_order_acquire);
        if (!kept && room_.load(std::memory_order_relaxed) > 0) kept = keep(j);
        return kept ? kept + rows.begin : read(j, rows, scratch);
    }

  private:
    const double* read(Index j, Range rows, double* scratch) const {
        const double* values = x_.column(j, rows, scratch);
        if (shift_.size() == 0 || shift_[j] == 0) return values;
        for (Index i = 0; i < rows.size(); ++i) scratch[i] = values[i] - shift_[j];
        return scratch;
    }

    const double* keep(Index j) {
        Vector copy(x_.rows());
        const double* values = read(j, {0, x_.rows()}, copy.data());
        if (values != copy.data()) std::copy_n(values, copy.size(), copy.data());
        const std::lock_guard<std::mutex> lock(guard_);
        if (!places_[j]) {
            places_[j] = kept_.emplace_back(std::move(copy)).data();
            --room_;
        }
        return places_[j];
    }

    const DenseMatrix& x_;
    const Vector& shift_;
    std::atomic<Index> room_;
    std::vector<std::atomic<const double*>> places_;
    std::mutex guard_;
    std::deque<Vector> kept_;
};

}  // namespace shrinkpath::detail
