#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

// Kernels are written once, for any number of lanes, and inlined into a wrapper that names the
// instruction set. Vectors are passed by reference only: their calling convention depends on it.
#if defined(__GNUC__)
#define SHRINKPATH_INLINE inline __attribute__((always_inline))
#define SHRINKPATH_UNROLL _Pragma("GCC unroll 24")
#define SHRINKPATH_UNROLL_BY_4 _Pragma("GCC unroll 4")
#else
#define SHRINKPATH_INLINE inline
#define SHRINKPATH_UNROLL
#define SHRINKPATH_UNROLL_BY_4
#endif

namespace shrinkpath::detail {

template <int Lanes>
struct Simd;

template <>
struct Simd<1> {
    using Real = double;
    using Bits = std::uint64_t;
};

#if defined(__GNUC__)
constexpr int baseline_lanes = 2;

template <int Lanes>
struct Simd {
    typedef double Real __attribute__((vector_size(8 * Lanes)));
    typedef std::uint64_t Bits __attribute__((vector_size(8 * Lanes)));
};
#else
constexpr int baseline_lanes = 1;
#endif

template <class Real>
SHRINKPATH_INLINE void load(Real& to, const double* from) {
    std::memcpy(&to, from, sizeof to);
}

template <class Real>
SHRINKPATH_INLINE void store(double* to, const Real& from) {
    std::memcpy(to, &from, sizeof from);
}

template <class Real>
SHRINKPATH_INLINE void add_to(double* to, const Real& amount) {
    Real sum;
    load(sum, to);
    sum += amount;
    store(to, sum);
}

template <class To, class From>
SHRINKPATH_INLINE void copy_bits(To& to, const From& from) {
    static_assert(sizeof to == sizeof from);
    std::memcpy(&to, &from, sizeof to);
}

template <int Lanes>
SHRINKPATH_INLINE double sum_of_lanes(const typename Simd<Lanes>::Real& vector) {
    if constexpr (Lanes == 1) {
        return vector;
    } else {
        typename Simd<Lanes / 2>::Real halves[2];
        copy_bits(halves, vector);
        halves[0] += halves[1];
        return sum_of_lanes<Lanes / 2>(halves[0]);
    }
}

/// to = sign < 0 ? negative : positive, lane by lane, by the sign bit.
template <int Lanes, class Real>
SHRINKPATH_INLINE void select_by_sign(Real& to, const Real& sign, const Real& negative,
                                      const Real& positive) {
    typename Simd<Lanes>::Bits mask, a, b;
    copy_bits(mask, sign);
    copy_bits(a, negative);
    copy_bits(b, positive);
    mask = (mask >> 63) - 1;
    a = (a & ~mask) | (b & mask);
    copy_bits(to, a);
}

/// Asks for the memory `ahead` bytes after `address`, which need not exist.
SHRINKPATH_INLINE void prefetch([[maybe_unused]] const void* address,
                                [[maybe_unused]] int ahead = 0) {
#if defined(__GNUC__)
    __builtin_prefetch(
        reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(address) + ahead));
#endif
}

/// Memory that will be read next, as equal runs a stride apart. A kernel that is busy with
/// arithmetic asks for a few lines of it at a time, which hides the wait for them.
struct Lookahead {
    const char* run = nullptr;
    std::ptrdiff_t run_bytes = 0, stride = 0, runs = 0, done = 0;

    SHRINKPATH_INLINE void fetch(std::ptrdiff_t lines) {
        for (; lines > 0 && runs > 0; --lines) {
#if defined(__GNUC__)
            __builtin_prefetch(run + done, 0, 1);
#endif
            if ((done += 64) < run_bytes) continue;
            done = 0;
            if (--runs > 0) run += stride;
        }
    }
};

}  // namespace shrinkpath::detail
