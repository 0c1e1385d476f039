#pragma once

#include <optional>

#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/matrices/column_cache.hpp"
#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/panel.hpp"

namespace shrinkpath::detail {

/// A block of dense rows, read as rows or as columns, whichever way the caller's memory runs.
class DenseBlock final : public RowBlock {
  public:
    /// `shift` has a value per column of `x`, or is empty. A `cache` supplies columns instead.
    DenseBlock(const DenseMatrix& x, const Indices& columns, const Vector& shift,
               ColumnCache* cache = nullptr)
        : x_(x),
          columns_(columns),
          cache_(cache),
          width_(count_of(columns)),
          by_rows_(x.by_rows() && !cache) {
        if (shift.size() > 0 && !cache) shift_ = gather(shift, columns);
        if ((shift_.array() == 0).all()) shift_.resize(0);
    }

    void load(Range rows) override {
        rows_ = rows;
        loaded_ = -1;
    }

    void add_times(const Matrix& coef, double* eta) override {
        const Index n = rows_.size(), points = coef.cols();
        for_each_batch([&](RowPointers vectors, Index first) {
            if (by_rows_) {
                add_dots(vectors, coef.data(), points, width_, {eta + first, n, 1});
            } else {
                add_combinations(vectors, {coef.data() + first, width_, 1}, points, eta, n);
            }
        });
    }

    void add_transposed_times(const double* residuals, Matrix& out) override {
        const Index n = rows_.size(), points = out.cols();
        for_each_batch([&](RowPointers vectors, Index first) {
            vectors.ahead = ahead_;
            if (by_rows_) {
                add_combinations(vectors, {residuals + first, n, 1}, points, out.data(), width_);
            } else {
                add_dots(vectors, residuals, points, n, {out.data() + first, width_, 1});
            }
        });
    }

    void add_gram(const double* weights, RowRuns strata, Matrix& sums, Context& context) override {
        const Index n = rows_.size();
        if (!panel_) {
            panel_.emplace(width_ + 1);
            zeros_.assign(width_, 0.0);
        }
        panel_->reserve(n);
        if (count_of(positions_) < n) {
            positions_ = first_indices(n);
            origins_.assign(n, zeros_.data());
            ones_.assign(n, 1.0);
        }
        roots_ = Eigen::Map<const Vector>(weights, n).cwiseSqrt();
        for (Index i = 0; strata.count == 0 && i < n; ++i)
            panel_->column(width_)[i * panel_->row_step()] = roots_[i];
        // Strata are weighed once they are centred.
        pack({positions_.data(), origins_.data(), strata.count == 0 ? roots_.data() : ones_.data()},
             *panel_);
        for (Index k = 0; k < strata.count; ++k) {
            panel_->centre_and_weigh({strata[k].begin - rows_.begin, strata[k].end - rows_.begin},
                                     roots_.data());
        }
        const Index start[] = {0, n};
        panel_->add_grams({start, 1}, &sums, nullptr, context);
    }

    /// Writes the block into the first columns of `panel`.
    void pack(Packing packing, Panel& panel) {
        // The kernel takes one entry at a time anyway, so it can skip the rows that a view lacks.
        if (!by_rows_ && !cache_ && shift_.size() == 0) {
            if (const Index* picks = x_.picks_in_place(rows_, columns_, stored_)) {
                return run_kernel<PackColumnsKernel>(stored_.data(), width_, Index(0), rows_.size(),
                                                     picks, packing, panel.strips());
            }
        }
        for_each_batch([&](RowPointers vectors, Index first) {
            if (by_rows_) {
                const Packing part{packing.position + first, packing.origin + first,
                                   packing.scale + first};
                run_kernel<PackRowsKernel>(vectors.data, vectors.count, width_, part,
                                           panel.strips());
            } else {
                run_kernel<PackColumnsKernel>(vectors.data, vectors.count, first, rows_.size(),
                                              static_cast<const Index*>(nullptr), packing,
                                              panel.strips());
            }
        });
    }

  private:
    /// Visits the block's vectors in batches whose converted copies stay in the cache.
    template <class Visitor>
    void for_each_batch(const Visitor& visit) {
        const Index n_vectors = by_rows_ ? rows_.size() : width_;
        const Index length = by_rows_ ? width_ : rows_.size();
        if (length == 0) return;
        if (const auto [data, apart] = x_.plain_vectors();
            data && !cache_ && shift_.size() == 0 && (!by_rows_ || width_ == x_.cols())) {
            vectors_.resize(n_vectors);
            for (Index l = 0; loaded_ != 0 && l < n_vectors; ++l) {
                vectors_[l] = by_rows_ ? data + (rows_.begin + l) * apart
                                       : data + columns_[l] * apart + rows_.begin;
            }
            loaded_ = 0;
            ahead_ = 8 * distance_to_next(apart);
            return visit(RowPointers{vectors_.data(), n_vectors, length}, 0);
        }
        // Whole tiles of the product kernels, and half a megabyte, which stays in the cache.
        constexpr Index entries_in_cache = 65536, rows_per_tile = 8, columns_per_tile = 24;
        const Index batch = std::min(
            n_vectors,
            round_up(entries_in_cache / length + 1, by_rows_ ? rows_per_tile : columns_per_tile));
        if (scratch_.size() < batch * length) scratch_.resize(batch * length);
        vectors_.resize(batch);
        for (Index first = 0; first < n_vectors; first += batch) {
            const Index count = std::min(batch, n_vectors - first);
            if (loaded_ != first) {
                for (Index l = 0; l < count; ++l) {
                    vectors_[l] = read_vector(first + l, length, scratch_.data() + l * length);
                }
                loaded_ = first;
            }
            visit(RowPointers{vectors_.data(), count, length}, first);
        }
    }

    /// From a vector to its part of the next block or, in the last block, to a vector that comes
    /// soon. It is 0 for a matrix that the cache holds, where prefetching only costs time.
    Index distance_to_next(Index apart) const {
        constexpr Index entries_in_last_cache = 1500000;
        if (x_.rows() * width_ < entries_in_last_cache) return 0;
        if (rows_.end < x_.rows()) return rows_.size() * (by_rows_ ? apart : 1);
        return width_ == x_.cols() ? 8 * apart : 0;
    }

    const double* read_vector(Index outer, Index length, double* scratch) const {
        if (cache_) return cache_->column(columns_[outer], rows_, scratch);
        const double* values = by_rows_ ? x_.row(rows_.begin + outer, columns_, scratch)
                                        : x_.column(columns_[outer], rows_, scratch);
        if (shift_.size() == 0 || (!by_rows_ && shift_[outer] == 0)) return values;
        const Eigen::Map<const Eigen::ArrayXd> from(values, length);
        Eigen::Map<Eigen::ArrayXd> to(scratch, length);
        if (by_rows_) {
            to = from - shift_.array();
        } else {
            to = from - shift_[outer];
        }
        return scratch;
    }

    const DenseMatrix& x_;
    const Indices& columns_;
    ColumnCache* cache_;
    Index width_;
    bool by_rows_;
    Vector shift_, scratch_, roots_;
    Range rows_;
    Index loaded_ = -1, ahead_ = 0;
    std::vector<const double*> vectors_, stored_, origins_;
    std::optional<Panel> panel_;
    Indices positions_;
    std::vector<double> zeros_, ones_;
};

}  // namespace shrinkpath::detail
