#pragma once

#include "shrinkpath/data/dense_block.hpp"

namespace shrinkpath::detail {

/// Dense X minus a shift per column. If it is wide and stored by rows, up to a quarter of its
/// columns are kept as columns.
class DenseDesign final : public Design {
  public:
    explicit DenseDesign(DenseMatrix x, Vector shift = {})
        : x_(std::move(x)),
          shift_(std::move(shift)),
          cache_(x_, shift_, x_.by_rows() && is_wide() ? x_.cols() / 4 : 0) {}

    Index rows() const override { return x_.rows(); }
    Index cols() const override { return x_.cols(); }
    bool is_sparse() const override { return false; }
    bool by_rows() const override { return x_.by_rows(); }
    double column_size() const override { return double(rows()); }
    Index block_rows() const override {
        return x_.by_rows() ? std::clamp(16384 / cols(), Index(96), Index(512)) : 504;
    }
    bool reads_all_for(Index count, Index points) const override {
        if (!x_.by_rows()) return 8 * count > 7 * cols();
        if (cache_.keeps_any()) return 4 * count > cols();
        return 8 * count > cols() || points * cols() <= 400;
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
