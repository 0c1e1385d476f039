#pragma once

#include "shrinkpath/kernels/simd.hpp"

// The exponential, the logarithm and the logistic function of a vector.
namespace shrinkpath::detail {

/// e^x for x <= 700, to about one unit in the last place. Below -700 it gives e^-700, so that no
/// later product meets a subnormal number.
template <int Lanes, class Real>
SHRINKPATH_INLINE void exp_of(Real& result, const Real& exponent) {
    constexpr double rounder = 6755399441055744.0;  // 1.5 * 2^52 leaves an integer in the low bits
    constexpr double ln2_high = 0.693147180369123816490, ln2_low = 1.90821492927058770002e-10;
    const Real floor = Real{} - 700.0;
    Real x = exponent;
    take_if_less(x, floor, exponent, floor);
    const Real shifted = x * 1.4426950408889634 + rounder, twos = shifted - rounder;
    const Real r = (x - twos * ln2_high) - twos * ln2_low, r2 = r * r, r4 = r2 * r2;
    // Taylor terms to r^13, in short independent chains.
    const Real low = (r * (1 / 6.0) + 1 / 2.0) + r2 * (r * (1 / 120.0) + 1 / 24.0);
    const Real mid = (r * (1 / 5040.0) + 1 / 720.0) + r2 * (r * (1 / 362880.0) + 1 / 40320.0);
    const Real high =
        (r * (1 / 39916800.0) + 1 / 3628800.0) + r2 * (r * (1 / 6227020800.0) + 1 / 479001600.0);
    const Real series = (r + r2 * (low + r4 * (mid + r4 * high))) + 1.0;
    typename Simd<Lanes>::Bits bits;
    copy_bits(bits, shifted);
    bits = (bits + 1023) << 52;
    copy_bits(result, bits);
    result *= series;
}

/// log(1 + x) for x in [0, 1], accurate relative to the result.
template <int Lanes, class Real>
SHRINKPATH_INLINE void log1p_of_fraction(Real& result, const Real& x) {
    // log(1 + x) = 2 atanh(s), after halving 1 + x where it exceeds the root of two.
    const Real zero{}, edge = zero + 0.41421356237309503;
    Real halved = zero + 1.0;
    take_if_less(halved, zero, x, edge);
    const Real s = (x - halved) / (x + 2.0 + halved), z = s * s, z2 = z * z, z4 = z2 * z2;
    const Real low = (z * (2 / 5.0) + 2 / 3.0) + z2 * (z * (2 / 9.0) + 2 / 7.0);
    const Real high = (z * (2 / 13.0) + 2 / 11.0) + z2 * (z * (2 / 17.0) + 2 / 15.0);
    const Real series = low + z4 * (high + z4 * (z * (2 / 21.0) + 2 / 19.0));
    result = halved * 0.6931471805599453 + (s * 2.0 + s * z * series);
}

/// e^-|x|.
template <int Lanes, class Real>
SHRINKPATH_INLINE void decay_of(Real& decay, const Real& x) {
    Real minus_size = -x;
    take_if_less(minus_size, x, x, minus_size);
    exp_of<Lanes>(decay, minus_size);
}

/// The logistic function of x and of -x, each accurate however small, from the `decay_of` x.
template <int Lanes, class Real>
SHRINKPATH_INLINE void logistic_pair(Real& yes, Real& no, const Real& decay, const Real& x) {
    const Real larger = 1.0 / (decay + 1.0), smaller = decay * larger;
    const Real zero{};
    take_if_less(yes = larger, smaller, x, zero);
    take_if_less(no = smaller, larger, x, zero);
}

}  // namespace shrinkpath::detail
