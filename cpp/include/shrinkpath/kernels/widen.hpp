#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/dispatch.hpp"

namespace shrinkpath::detail {

/// out = the floats at `bytes`, which need not be aligned. It asks for those that follow them.
struct WidenKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(const char* bytes, Index count, double* out) {
        constexpr Index size = sizeof(float);
        const Index ahead = size * (count > 512 ? count : 512);
        for (Index at = 0; at < size * count; at += 64) prefetch(bytes + at, ahead);
        for (Index i = 0; i < count; ++i) {
            float value;
            std::memcpy(&value, bytes + size * i, size);
            out[i] = value;
        }
    }
};

}  // namespace shrinkpath::detail
