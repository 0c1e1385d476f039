#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

#include "shrinkpath/kernels/compiler.hpp"

#if defined(SHRINKPATH_INTRINSICS)
#include "shrinkpath/kernels/pack.hpp"
#endif

// Kernels are written once, for any number of lanes, and inlined into a wrapper that names the
// instruction set. Vectors are passed by reference only: their calling convention depends on it.
// A kernel reaches single lanes only through the functions here, since a `Pack` has no index.
namespace shrinkpath::detail {

template <int Lanes>
struct Simd;

template <>
struct Simd<1> {
    using Real = double;
    using Unaligned = double;
    using Bits = std::uint64_t;
};

#if defined(SHRINKPATH_INTRINSICS)
constexpr int baseline_lanes = 2;

template <int Lanes>
struct Simd {
    using Real = Pack<double, Lanes>;
    using Bits = PackBits<double, Lanes>;
};
#elif defined(SHRINKPATH_GNU_EXTENSIONS)
constexpr int baseline_lanes = 2;

template <int Lanes>
struct Simd {
    typedef double Real __attribute__((vector_size(8 * Lanes)));
    typedef double Unaligned __attribute__((vector_size(8 * Lanes), aligned(8), may_alias));
    typedef std::uint64_t Bits __attribute__((vector_size(8 * Lanes)));
};
#else
constexpr int baseline_lanes = 1;
#endif

/// Whether these are Arm's vectors. It has 32 of them, and its widest cores need 16 independent
/// sums to keep their multipliers busy, so tiles there hold 20 or 24 sums in place of 12.
constexpr bool is_neon([[maybe_unused]] int lanes) {
#if defined(SHRINKPATH_ARM64)
    return lanes == 2;
#else
    return false;
#endif
}

template <class Real, class Value>
SHRINKPATH_INLINE void load(Real& to, const Value* from) {
    std::memcpy(&to, from, sizeof to);
}

/// For a vector with several uses. GCC would read it again for each, which halves the speed where
/// it straddles two cache lines.
template <int Lanes>
SHRINKPATH_INLINE void load_once(typename Simd<Lanes>::Real& to, const double* from) {
#if defined(SHRINKPATH_INTRINSICS) || defined(SHRINKPATH_ARM64)
    load(to, from);  // Arm has no arithmetic on memory, and loads two plain vectors at once
#else
    to = *reinterpret_cast<const volatile typename Simd<Lanes>::Unaligned*>(from);
#endif
}

/// Keeps the compiler from starting later loads early, where a tile has no register for them.
SHRINKPATH_INLINE void hold_back_loads() {
#if defined(SHRINKPATH_GNU_EXTENSIONS)
    __asm__ volatile("" ::: "memory");
#endif
}

template <class Real, class Value>
SHRINKPATH_INLINE void store(Value* to, const Real& from) {
    std::memcpy(to, &from, sizeof from);
}

template <class Real, class Value>
SHRINKPATH_INLINE void add_to(Value* to, const Real& amount) {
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
#if defined(SHRINKPATH_INTRINSICS)
        return Simd<Lanes>::Real::Table::sum(vector.raw);
#else
        typename Simd<Lanes / 2>::Real halves[2];
        copy_bits(halves, vector);
        halves[0] += halves[1];
        return sum_of_lanes<Lanes / 2>(halves[0]);
#endif
    }
}

template <int Gap, class Real, int... Lane>
SHRINKPATH_INLINE void interleave_lanes(Real& a, Real& b, std::integer_sequence<int, Lane...>) {
    const Real low{((Lane & Gap) ? b[Lane ^ Gap] : a[Lane])...};
    b = Real{((Lane & Gap) ? b[Lane] : a[Lane ^ Gap])...};
    a = low;
}

/// One step of a transposition: swaps lane i + Gap of `a` with lane i of `b`, for each i that lacks
/// the bit `Gap`.
template <int Lanes, int Gap, class Real>
SHRINKPATH_INLINE void interleave(Real& a, Real& b) {
    interleave_lanes<Gap>(a, b, std::make_integer_sequence<int, Lanes>());
}

/// Sums pairs of lanes `Gap` apart. Those of `a` go to its lanes whose number lacks the bit `Gap`,
/// and those of `b` to the others.
template <int Gap, class Real, int... Lane>
SHRINKPATH_INLINE void add_pairs(Real& a, const Real& b, std::integer_sequence<int, Lane...>) {
#if defined(SHRINKPATH_INTRINSICS)
    Real own = a, other = b;
    interleave<sizeof...(Lane), Gap>(own, other);
#else
    const Real own{((Lane & Gap) ? b[Lane] : a[Lane])...};
    const Real other{((Lane & Gap) ? b[Lane ^ Gap] : a[Lane ^ Gap])...};
#endif
    a = own + other;
}

/// Leaves in lane i of vectors[0] the sum of the lanes of vectors[i].
template <int Lanes, int Gap = 1, class Real>
SHRINKPATH_INLINE void sum_each([[maybe_unused]] Real* vectors) {
    if constexpr (Gap < Lanes) {
        SHRINKPATH_UNROLL
        for (int i = 0; i < Lanes; i += 2 * Gap) {
            add_pairs<Gap>(vectors[i], vectors[i + Gap], std::make_integer_sequence<int, Lanes>());
        }
        sum_each<Lanes, 2 * Gap>(vectors);
    }
}

/// Zeroes the first `count` lanes. A loop ends on a vector that overlaps the one before it, less
/// the lanes that were done, which is far cheaper than ending on single values.
template <class Real>
SHRINKPATH_INLINE void drop_first(Real& vector, std::ptrdiff_t count) {
    static constexpr double ramp[16] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
    Real kept;
    load(kept, ramp + 8 - count);
    vector *= kept;
}

/// to = x < y ? from : to, lane by lane.
template <class Real>
SHRINKPATH_INLINE void take_if_less(Real& to, const Real& from, const Real& x, const Real& y) {
    to = x < y ? from : to;
}

/// Prefetches into the cache of `Level` 2 or 3 the memory `ahead` bytes after `address`, which need
/// not exist.
template <int Level = 2>
SHRINKPATH_INLINE void prefetch(const void* address, std::ptrdiff_t ahead = 0) {
    [[maybe_unused]] const auto* wanted =
        reinterpret_cast<const char*>(reinterpret_cast<std::uintptr_t>(address) + ahead);
#if defined(SHRINKPATH_GNU_EXTENSIONS)
    __builtin_prefetch(wanted, 0, 4 - Level);
#elif defined(SHRINKPATH_X86_64)
    _mm_prefetch(wanted, Level == 2 ? _MM_HINT_T1 : _MM_HINT_T2);
#endif
}

/// Memory that will be read next, as equal runs a stride apart. A kernel that is busy with
/// arithmetic prefetches a few lines of it at a time, which hides the wait for them.
struct Lookahead {
    const char* run = nullptr;
    std::ptrdiff_t run_bytes = 0, stride = 0, runs = 0, done = 0;

    SHRINKPATH_INLINE void fetch(std::ptrdiff_t lines) {
        for (; lines > 0 && runs > 0; --lines) {
            prefetch<3>(run, done);
            if ((done += 64) < run_bytes) continue;
            done = 0;
            if (--runs > 0) run += stride;
        }
    }
};

}  // namespace shrinkpath::detail
