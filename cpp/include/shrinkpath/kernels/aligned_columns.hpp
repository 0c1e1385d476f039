#pragma once

#include <cstdint>

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// The bytes of a cache line, and its doubles.
constexpr Index cache_line = 64, doubles_per_cache_line = cache_line / Index(sizeof(double));

/// The first address from `data` on at which a cache line starts.
inline double* align_to_cache_line(double* data) {
    const auto address = reinterpret_cast<std::uintptr_t>(data);
    return data + (cache_line - address % cache_line) % cache_line / sizeof(double);
}

/// Room for columns of one length, which never move. Each starts at a cache line, since a vector
/// that straddles two takes twice as long to load.
class AlignedColumns {
  public:
    explicit AlignedColumns(Index length)
        : stride_(round_up(length, doubles_per_cache_line)),
          per_slab_(std::max(slab_size / stride_, Index(1))) {}

    Index count() const { return count_; }

    /// Room for one more column.
    double* add() {
        const Index place = count_++ % per_slab_;
        if (place == 0) slabs_.emplace_back(per_slab_ * stride_ + doubles_per_cache_line);
        return align_to_cache_line(slabs_.back().data()) + place * stride_;
    }

  private:
    /// 64 KB, which the allocator serves without a call to the system.
    static constexpr Index slab_size = 8192;

    Index stride_, per_slab_, count_ = 0;
    std::vector<Vector> slabs_;
};

}  // namespace shrinkpath::detail
