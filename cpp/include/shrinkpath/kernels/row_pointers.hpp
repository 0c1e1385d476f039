#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/dispatch.hpp"

// The product kernels take a matrix as pointers to its rows, which are contiguous doubles. Any
// choice of the rows of X, or of the rows of X' if X is stored by columns, is so multiplied in
// place.
namespace shrinkpath::detail {

/// Element (i, j) is at data[i * first + j * second].
template <class Value>
struct Strided {
    Value* data;
    Index first, second;
};

/// `count` rows of one `length`.
struct RowPointers {
    const double* const* data;
    Index count, length;
    /// If not 0, the memory this many bytes after each row is wanted next, and is prefetched while
    /// the arithmetic runs. The processor cannot follow so many short runs by itself.
    Index ahead = 0;
};

}  // namespace shrinkpath::detail
