#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/dispatch.hpp"

// Matrix products work on lines: runs of contiguous doubles, given by pointer, so that any choice
// of a matrix's rows or columns is multiplied where it lies.
namespace shrinkpath::detail {

/// Element (i, j) is at data[i * first + j * second].
template <class Value>
struct Strided {
    Value* data;
    Index first, second;
};

/// A run of lines of one length.
struct Lines {
    const double* const* data;
    Index count, length;
    /// If not 0, the memory this many bytes after each line is wanted next, and is prefetched while
    /// the arithmetic runs. The processor cannot follow so many short runs by itself.
    Index ahead = 0;
};

}  // namespace shrinkpath::detail
