#pragma once

#include "shrinkpath/kernels/row_pointers.hpp"

// Products of vectors and of matrices, on the instruction set in use.
namespace shrinkpath::detail {

struct DotKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE double run(const double* a, const double* b, Index length) {
        typename Simd<Lanes>::Real sums[4] = {}, x, y;
        Index i = 0;
        for (; i + 4 * Lanes <= length; i += 4 * Lanes) {
            SHRINKPATH_UNROLL
            for (int v = 0; v < 4; ++v) {
                load(x, a + i + v * Lanes);
                load(y, b + i + v * Lanes);
                sums[v] += x * y;
            }
        }
        for (; i < length && length >= Lanes; i += Lanes) {
            const Index at = i + Lanes <= length ? i : length - Lanes;
            load(x, a + at);
            load(y, b + at);
            drop_first(x, i - at);
            sums[0] += x * y;
        }
        x = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        double sum = sum_of_lanes<Lanes>(x);
        for (; i < length; ++i) sum += a[i] * b[i];
        return sum;
    }
};

struct AxpyKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(double factor, const double* values, double* out,
                                      Index length) {
        typename Simd<Lanes>::Real x;
        Index i = 0;
        for (; i + Lanes <= length; i += Lanes) {
            load(x, values + i);
            x *= factor;
            add_to(out + i, x);
        }
        for (; i < length; ++i) out[i] += factor * values[i];
    }
};

inline double dot(const double* a, const double* b, Index length) {
    return run_kernel<DotKernel>(a, b, length);
}

inline double dot(const Vector& a, const Vector& b) { return dot(a.data(), b.data(), a.size()); }

inline void axpy(double factor, const double* values, double* out, Index length) {
    run_kernel<AxpyKernel>(factor, values, out, length);
}

void add_combinations(RowPointers rows, Strided<const double> factors, Index n_out, double* out,
                      Index stride);

void add_dots(RowPointers rows, const double* vectors, Index n_vectors, Index stride,
              Strided<double> out);

}  // namespace shrinkpath::detail
