#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/exponential.hpp"
#include "shrinkpath/kernels/reductions.hpp"

namespace shrinkpath::detail {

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
        decay_of<Lanes>(decay, x);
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
        decay_of<Lanes>(decay, x);
        logistic_pair<Lanes>(p, q, decay, x);
        log1p_of_fraction<Lanes>(tail, decay);
        take_if_less(positive = x, zero, x, zero);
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
    template <int Lanes>
    static SHRINKPATH_INLINE void write_decay(const double* eta, double* out) {
        typename Simd<Lanes>::Real x, decay;
        load(x, eta);
        decay_of<Lanes>(decay, x);
        store(out, decay);
    }

    /// `excess` is the product of all 1 + e^-|eta|, less 1, which keeps the tiny ones.
    template <int Lanes, class Real>
    static SHRINKPATH_INLINE void step(const double* eta, const double* response,
                                       const double* weights, Index i, double* residual,
                                       double* variance, Real& linear, Real& excess) {
        Real x, y, p, q, decay, positive, zero{}, weight = zero + 1.0;
        load(x, eta + i);
        load(y, response + i);
        if (weights) load(weight, weights + i);
        load(decay, variance + i);
        logistic_pair<Lanes>(p, q, decay, x);
        take_if_less(positive = x, zero, x, zero);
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
        // A loop of their own keeps each chain of operations short enough for several to overlap.
        Index done = 0;
        for (; done + Lanes <= count; done += Lanes)
            write_decay<Lanes>(eta + done, variance + done);
        for (; done < count; ++done) write_decay<1>(eta + done, variance + done);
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

}  // namespace shrinkpath::detail
