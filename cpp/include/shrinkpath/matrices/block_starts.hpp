#pragma once

#include <map>
#include <mutex>

#include "shrinkpath/matrices/sparse_matrix.hpp"

namespace shrinkpath::detail {

/// Where each column of a CSC matrix reaches the first row of a block. Every pass cuts the rows at
/// the same places, and searching for them anew would take half as long as the products do.
class BlockStarts {
  public:
    /// `x` must outlive this.
    explicit BlockStarts(const SparseMatrix& x) : x_(x) {}

    /// Each column's first entry from `row` on, or null if there is no room for another list.
    const Index* at(Index row) const {
        const std::lock_guard<std::mutex> lock(guard_);
        if (const auto known = lists_.find(row); known != lists_.end()) return known->second.data();
        const Index inner = count_of(lists_) - Index(lists_.count(0) + lists_.count(x_.rows()));
        const bool is_inner = row > 0 && row < x_.rows();
        if (is_inner && (inner + 1) * x_.cols() * entries_per_start > x_.entries()) return nullptr;
        Indices starts(x_.cols());
        for (Index j = 0; j < x_.cols(); ++j) starts[j] = x_.entry_range(j, {0, row}).end;
        return lists_.emplace(row, std::move(starts)).first->second.data();
    }

  private:
    /// So the lists take at most a byte for each entry of X.
    static constexpr Index entries_per_start = 8;

    const SparseMatrix& x_;
    mutable std::mutex guard_;
    mutable std::map<Index, Indices> lists_;
};

}  // namespace shrinkpath::detail
