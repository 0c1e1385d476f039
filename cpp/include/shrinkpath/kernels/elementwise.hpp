#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/reductions.hpp"

namespace shrinkpath::detail {

/// e^x for x <= 700, to about one unit in the last place. Below -700 it gives e^-700, so that no
/// later product meets a subnormal number.
template <int Lanes, class Real>
SHRINKPATH_INLINE void exp_of(Real& result, const Real& exponent) {
    constexpr double rounder = 6755399441055744.0;  // 1.5 * 2^52 leaves an integer in the low bits
    constexpr double ln2_high = 0.693147180369123816490, ln2_low = 1.90821492927058770002e-10;
    const Real floor = Real{} - 700.0, margin = exponent + 700.0;
    Real x;
    select_by_sign<Lanes>(x, margin, floor, exponent);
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
    const Real side = x - 0.41421356237309503, zero{}, one = zero + 1.0;
    Real halved;
    select_by_sign<Lanes>(halved, side, zero, one);
    const Real s = (x - halved) / (x + 2.0 + halved), z = s * s, z2 = z * z, z4 = z2 * z2;
    const Real low = (z * (2 / 5.0) + 2 / 3.0) + z2 * (z * (2 / 9.0) + 2 / 7.0);
    const Real high = (z * (2 / 13.0) + 2 / 11.0) + z2 * (z * (2 / 17.0) + 2 / 15.0);
    const Real series = low + z4 * (high + z4 * (z * (2 / 21.0) + 2 / 19.0));
    result = halved * 0.6931471805599453 + (s * 2.0 + s * z * series);
}

/// The logistic function of x and of -x, each accurate however small, and e^-|x|.
template <int Lanes, class Real>
SHRINKPATH_INLINE void logistic_pair(Real& yes, Real& no, Real& decay, const Real& x) {
    const Real negated = -x;
    Real minus_size;
    select_by_sign<Lanes>(minus_size, x, x, negated);
    exp_of<Lanes>(decay, minus_size);
    const Real large = 1.0 / (decay + 1.0), small = decay * large;
    select_by_sign<Lanes>(yes, x, small, large);
    select_by_sign<Lanes>(no, x, large, small);
}

/// out = e^values, for values up to 700. The two may be one array.
struct ExpKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void step(const double* values, double* out) {
        typename Simd<Lanes>::Real x, result;
        load(x, values);
        exp_of<Lanes>(result, x);
        store(out, result);
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* values, double* out, Index count) {
        Index i = 0;
        for (; i + Lanes <= count; i += Lanes) step<Lanes>(values + i, out + i);
        for (; i < count; ++i) step<1>(values + i, out + i);
    }
};

/// yes = logistic(eta + tilt) and no = 1 - yes.
struct LogisticKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void step(const double* eta, double tilt, double* yes, double* no) {
        typename Simd<Lanes>::Real x, p, q, decay;
        load(x, eta);
        x += tilt;
        logistic_pair<Lanes>(p, q, decay, x);
        store(yes, p);
        store(no, q);
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* eta, double tilt, Index count, double* yes,
                                      double* no) {
        Index i = 0;
        for (; i + Lanes <= count; i += Lanes) step<Lanes>(eta + i, tilt, yes + i, no + i);
        for (; i < count; ++i) step<1>(eta + i, tilt, yes + i, no + i);
    }
};

/// Per row, at eta + tilt: minus the Bernoulli log-likelihood of y, p - y, and p (1 - p).
struct BernoulliKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void step(const double* eta, double tilt, const double* response,
                                       double* loss, double* residual, double* variance) {
        typename Simd<Lanes>::Real x, y, p, q, decay, tail, positive, zero{};
        load(x, eta);
        load(y, response);
        x += tilt;
        logistic_pair<Lanes>(p, q, decay, x);
        log1p_of_fraction<Lanes>(tail, decay);
        select_by_sign<Lanes>(positive, x, zero, x);
        tail += positive - y * x;
        store(loss, tail);
        x = (1.0 - y) * p - y * q;
        store(residual, x);
        p *= q;
        store(variance, p);
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* eta, double tilt, const double* y, Index count,
                                      double* loss, double* residual, double* variance) {
        Index i = 0;
        for (; i + Lanes <= count; i += Lanes) {
            step<Lanes>(eta + i, tilt, y + i, loss + i, residual + i, variance + i);
        }
        for (; i < count; ++i) step<1>(eta + i, tilt, y + i, loss + i, residual + i, variance + i);
    }
};

/// The same, in about half the time, for rows of weight 0 or 1 (null weights are 1) of which only
/// the total loss is wanted. That takes one logarithm, of a product. Residuals are weighted.
struct BernoulliTotalKernel {
    /// `excess` is the product of all 1 + e^-|eta|, less 1, which keeps the tiny ones.
    template <int Lanes, class Real>
    static SHRINKPATH_INLINE void step(const double* eta, const double* response,
                                       const double* weights, Index i, double* residual,
                                       double* variance, Real& linear, Real& excess) {
        Real x, y, p, q, decay, positive, zero{}, weight = zero + 1.0;
        load(x, eta + i);
        load(y, response + i);
        if (weights) load(weight, weights + i);
        logistic_pair<Lanes>(p, q, decay, x);
        select_by_sign<Lanes>(positive, x, zero, x);
        linear += weight * (positive - y * x);
        decay *= weight;
        excess = excess * (decay + 1.0) + decay;
        x = weight * ((1.0 - y) * p - y * q);
        store(residual + i, x);
        p *= q;
        store(variance + i, p);
    }

    template <int Lanes>
    static SHRINKPATH_INLINE double run(const double* eta, const double* y, const double* weights,
                                        Index count, double* residual, double* variance) {
        constexpr Index stretch = 1000;  // 2 to this power does not overflow
        double loss = 0;
        for (Index i = 0; i < count;) {
            const Index end = count - i < stretch ? count : i + stretch;
            typename Simd<Lanes>::Real linear{}, excess{};
            for (; i + Lanes <= end; i += Lanes)
                step<Lanes>(eta, y, weights, i, residual, variance, linear, excess);
            double lanes[Lanes], joint = 0;
            store(lanes, excess);
            for (const double lane : lanes) joint = joint * (lane + 1) + lane;
            for (; i < end; ++i) step<1>(eta, y, weights, i, residual, variance, loss, joint);
            loss += sum_of_lanes<Lanes>(linear) + std::log1p(joint);
        }
        return loss;
    }
};

/// From the residuals of outcomes of 0 or 1, their variances. Then it weighs the residuals, unless
/// the weights are null.
struct VariancesKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(double* residuals, const double* weights, Index count,
                                      double* variances) {
        for (Index i = 0; i < count; ++i)
            variances[i] = std::abs(residuals[i]) * (1 - std::abs(residuals[i]));
        for (Index i = 0; weights && i < count; ++i) residuals[i] *= weights[i];
    }
};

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
