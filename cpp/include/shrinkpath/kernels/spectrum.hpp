#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/dispatch.hpp"

// The loops of a large stratum's Fourier inversion, in which row i contributes the factor
// z = q[i] + p[i] e^(i theta) at each frequency.
namespace shrinkpath::detail {

/// Multiplies (re, im) by every row's z. `versine` is 1 - cos(theta); `count` is a multiple of 8.
struct SpectrumKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* p, Index n_rows, const double* versine,
                                      const double* sine, Index count, double* re, double* im) {
        typename Simd<Lanes>::Real x, y, a, b, next;
        for (Index i = 0; i < n_rows; ++i) {
            const double probability = p[i];
            for (Index k = 0; k < count; k += Lanes) {
                load(a, versine + k);
                load(b, sine + k);
                load(x, re + k);
                load(y, im + k);
                // Adding the change keeps a small p from being rounded against 1.
                next = x - (x * a + y * b) * probability;
                store(re + k, next);
                next = y + (x * b - y * a) * probability;
                store(im + k, next);
            }
        }
    }
};

/// Replaces p and q by the probabilities of being in and out, given the total. `terms` has four
/// numbers per frequency: 2 versine, and the real parts of its weight times e^(i theta), 1 and
/// e^(-i theta).
struct ConditionKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void step(double* p, double* q, const double* terms, Index count) {
        typename Simd<Lanes>::Real yes, no, ahead{}, level{}, behind{};
        load(yes, p);
        load(no, q);
        const auto variance = yes * no;
        for (Index k = 0; k < count; ++k, terms += 4) {
            const auto inverse = 1.0 / (1.0 - variance * terms[0]);
            ahead += inverse * terms[1];
            level += inverse * terms[2];
            behind += inverse * terms[3];
        }
        ahead = yes * (no * ahead + yes * level);
        behind = no * (no * level + yes * behind);
        level = 1.0 / (ahead + behind);
        ahead *= level;
        behind *= level;
        store(p, ahead);
        store(q, behind);
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(double* p, double* q, Index n_rows, const double* terms,
                                      Index count) {
        Index i = 0;
        for (; i + Lanes <= n_rows; i += Lanes) step<Lanes>(p + i, q + i, terms, count);
        for (; i < n_rows; ++i) step<1>(p + i, q + i, terms, count);
    }
};

}  // namespace shrinkpath::detail
