#pragma once

#include "shrinkpath/folds/folds.hpp"
#include "shrinkpath/matrices/features.hpp"

namespace shrinkpath::detail {

/// A hash of rows that adds across chunks, so that it shows a source that changes between passes
/// however it is cut. It depends on the values alone, not on their type or layout.
class RowChecksum {
  public:
    explicit RowChecksum(Index rows) : rows_(rows) {}

    /// Adds these columns to every row.
    void add(const FeatureData& x) {
        require(x.rows() == count_of(rows_), "the parts of a checksum differ in length");
        std::vector<std::uint64_t> keys(x.cols());
        for (std::uint64_t& key : keys) key = scramble(++columns_) | 1;
        if (const SparseMatrix* sparse = x.sparse()) {
            for (Index outer = 0; outer < sparse->outer_size(); ++outer) {
                for (Index e = sparse->entry_range(outer).begin; e < sparse->entry_range(outer).end;
                     ++e) {
                    const Index other = sparse->index()[e];
                    rows_[sparse->by_rows() ? outer : other] +=
                        folded(sparse->value()[e]) * keys[sparse->by_rows() ? other : outer];
                }
            }
        } else if (x.dense()->by_rows()) {
            const Indices all = first_indices(x.cols());
            Vector scratch(x.cols());
            for (Index i = 0; i < x.rows(); ++i) {
                const double* row = x.dense()->row(i, all, scratch.data());
                std::uint64_t sum = 0;
                for (Index j = 0; j < x.cols(); ++j) sum += folded(row[j]) * keys[j];
                rows_[i] += sum;
            }
        } else {
            Vector scratch(x.rows());
            for (Index j = 0; j < x.cols(); ++j) {
                const double* column = x.dense()->column(j, {0, x.rows()}, scratch.data());
                for (Index i = 0; i < x.rows(); ++i) rows_[i] += folded(column[i]) * keys[j];
            }
        }
    }

    /// A hash per row. Their sum is the checksum.
    Labels hashes() const {
        Labels all(count_of(rows_));
        for (Index i = 0; i < all.size(); ++i) all[i] = std::int64_t(scramble(rows_[i]));
        return all;
    }

  private:
    /// A double's bits, with the high ones also low, where a product keeps them.
    static std::uint64_t folded(double value) {
        std::uint64_t bits;
        value += 0.0;  // -0 becomes 0
        std::memcpy(&bits, &value, sizeof bits);
        return bits ^ (bits >> 32);
    }

    std::vector<std::uint64_t> rows_;
    std::uint64_t columns_ = 0;
};

}  // namespace shrinkpath::detail
