#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/dispatch.hpp"

// One number from an array.
namespace shrinkpath::detail {

/// Whether every value is smaller in size than `limit`, which NaN is not.
struct AllWithinKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE bool run(const double* values, Index count, double limit) {
        // Sizes are ordered like their bits, so a difference of bits keeps its sign.
        typename Simd<Lanes>::Real x;
        typename Simd<Lanes>::Bits bits, below = ~typename Simd<Lanes>::Bits{};
        std::uint64_t top, lanes[Lanes];
        copy_bits(top, limit);
        Index i = 0;
        for (; i + Lanes <= count; i += Lanes) {
            load(x, values + i);
            copy_bits(bits, x);
            below &= (bits << 1 >> 1) - top;
        }
        copy_bits(lanes, below);
        bool within = true;
        for (const std::uint64_t lane : lanes) within &= lane >> 63 != 0;
        for (; i < count; ++i) within &= std::abs(values[i]) < limit;
        return within;
    }
};

/// The smallest of the `values` whose weight is positive. Null weights are 1.
struct LeastKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void step(const double* values, const double* weights, Index i,
                                       typename Simd<Lanes>::Real& least) {
        typename Simd<Lanes>::Real x, weight, zero{}, counted = least;
        load(x, values + i);
        if (weights) {
            load(weight, weights + i);
            take_if_less(counted, x, zero, weight);
            x = counted;
        }
        take_if_less(least, x, x, least);
    }

    template <int Lanes>
    static SHRINKPATH_INLINE double run(const double* values, const double* weights, Index count) {
        typename Simd<Lanes>::Real lanes = typename Simd<Lanes>::Real{} + infinity;
        Index i = 0;
        for (; i + Lanes <= count; i += Lanes) step<Lanes>(values, weights, i, lanes);
        double each[Lanes], least = infinity;
        store(each, lanes);
        for (Index lane = 0; lane < Lanes; ++lane) step<1>(each, nullptr, lane, least);
        for (; i < count; ++i) step<1>(values, weights, i, least);
        return least;
    }
};

/// The sum of `values`, in an order that does not depend on their address.
struct SumKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE double run(const double* values, Index count) {
        typename Simd<Lanes>::Real first{}, second{}, x;
        Index i = 0;
        for (; i + 2 * Lanes <= count; i += 2 * Lanes) {
            load(x, values + i);
            first += x;
            load(x, values + i + Lanes);
            second += x;
        }
        first += second;
        double sum = sum_of_lanes<Lanes>(first);
        for (; i < count; ++i) sum += values[i];
        return sum;
    }
};

inline double sum_of(const double* values, Index count) {
    return run_kernel<SumKernel>(values, count);
}

}  // namespace shrinkpath::detail
