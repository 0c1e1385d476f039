#pragma once

#include "shrinkpath/matrices/dense_block.hpp"

namespace shrinkpath::detail {

/// Dense X minus a shift per column. With `caches_columns`, up to a quarter of them are kept.
class DenseDesign final : public Design {
  public:
    explicit DenseDesign(DenseMatrix x, Vector shift = {}, bool caches_columns = false)
        : x_(std::move(x)),
          shift_(std::move(shift)),
          cache_(x_, shift_, caches_columns && x_.by_rows() ? x_.cols() / 4 : 0) {}

    Index rows() const override { return x_.rows(); }
    Index cols() const override { return x_.cols(); }
    bool by_rows() const override { return x_.by_rows(); }
    double column_size() const override { return double(rows()); }
    /// A block of rows stays in the L2 cache. Columns are read in runs of just under a page, so
    /// that they do not all fall into the same sets of the cache.
    Index block_rows() const override {
        constexpr Index entries = 16384, least_rows = 96, most_rows = 512, column_run = 504;
        return x_.by_rows() ? std::clamp(entries / cols(), least_rows, most_rows) : column_run;
    }
    /// Picking entries from a row reads its cache lines, of eight each, whole anyway.
    bool reads_all_for(Index count, Index points) const override {
        constexpr Index per_cache_line = 8, products_per_pick = 400;
        if (!x_.by_rows()) return is_nearly_all(count);
        if (cache_.keeps_any()) return 4 * count > cols();
        return per_cache_line * count > cols() || points * cols() <= products_per_pick;
    }

    std::unique_ptr<RowBlock> share_of_all(const Indices& columns) const override {
        return std::make_unique<DenseBlock>(x_, columns, shift_);
    }

    std::unique_ptr<RowBlock> block(const Indices& columns) const override {
        const bool cached = cache_.keeps_any() && !reads_all_for(count_of(columns), 1);
        return std::make_unique<DenseBlock>(x_, columns, shift_, cached ? &cache_ : nullptr);
    }

    ColumnEntries column(Index j, double* scratch) const override {
        return {cache_.column(j, {0, rows()}, scratch), nullptr, rows()};
    }

  private:
    DenseMatrix x_;
    Vector shift_;
    mutable ColumnCache cache_;
};

}  // namespace shrinkpath::detail
