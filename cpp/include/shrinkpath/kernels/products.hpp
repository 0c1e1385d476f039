#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/dispatch.hpp"

// Matrix products on lines: runs of contiguous doubles, given by pointer, so that any choice of
// a matrix's rows or columns is multiplied where it lies.
namespace shrinkpath::detail {

/// Element (i, j) is at data[i * first + j * second].
template <class Value>
struct Strided {
    Value* data;
    Index first, second;
};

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
        for (; i + Lanes <= length; i += Lanes) {
            load(x, a + i);
            load(y, b + i);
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
    static SHRINKPATH_INLINE void run(double factor, const double* line, double* out,
                                      Index length) {
        typename Simd<Lanes>::Real x;
        Index i = 0;
        for (; i + Lanes <= length; i += Lanes) {
            load(x, line + i);
            x *= factor;
            add_to(out + i, x);
        }
        for (; i < length; ++i) out[i] += factor * line[i];
    }
};

/// out(i, :) += sum over r of factors(i, r) * lines[r], for i < n_out.
struct CombineKernel {
    /// With `First`, the lines are not in the cache yet, and are too many for the processor to
    /// follow.
    template <int Lanes, int Outputs, int Vectors, bool First = false>
    static SHRINKPATH_INLINE void tile(const double* const* lines, Index n_lines, Index at,
                                       Strided<const double> factors, double* out, Index stride) {
        typename Simd<Lanes>::Real sums[Outputs][Vectors] = {}, x[Vectors];
        const double* factor = factors.data;
        for (Index r = 0; r < n_lines; ++r, factor += factors.second) {
            SHRINKPATH_UNROLL
            for (int v = 0; v < Vectors; ++v) load(x[v], lines[r] + at + v * Lanes);
            SHRINKPATH_UNROLL
            for (int j = 0; First && j < Vectors * Lanes; j += 8) prefetch(lines[r] + at + j, 384);
            SHRINKPATH_UNROLL
            for (int i = 0; i < Outputs; ++i) {
                SHRINKPATH_UNROLL
                for (int v = 0; v < Vectors; ++v) sums[i][v] += x[v] * factor[i * factors.first];
            }
        }
        SHRINKPATH_UNROLL
        for (int i = 0; i < Outputs; ++i) {
            SHRINKPATH_UNROLL
            for (int v = 0; v < Vectors; ++v) add_to(out + i * stride + at + v * Lanes, sums[i][v]);
        }
    }

    template <int Lanes, int Outputs, bool First = false>
    static SHRINKPATH_INLINE void band(const double* const* lines, Index n_lines, Index length,
                                       Strided<const double> factors, double* out, Index stride) {
        constexpr int vectors = Outputs > 2 ? 3 : 4;
        Index at = 0;
        for (; at + vectors * Lanes <= length; at += vectors * Lanes) {
            tile<Lanes, Outputs, vectors, First>(lines, n_lines, at, factors, out, stride);
        }
        for (; at + Lanes <= length; at += Lanes) {
            tile<Lanes, Outputs, 1>(lines, n_lines, at, factors, out, stride);
        }
        for (; at < length; ++at) tile<1, Outputs, 1>(lines, n_lines, at, factors, out, stride);
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* const* lines, Index n_lines, Index length,
                                      Strided<const double> factors, Index n_out, double* out,
                                      Index stride) {
        // Few lines at a time keep the prefetcher on each; many outputs repay more.
        const Index batch = n_out < 4 ? 8 : 2 * length < 512 ? 48 : 25;
        for (Index r = 0; r < n_lines; r += batch) {
            const Index count = n_lines - r < batch ? n_lines - r : batch;
            for (Index i = 0; i < n_out; i += 4) {
                Strided<const double> part = factors;
                part.data += i * factors.first + r * factors.second;
                double* to = out + i * stride;
                switch (n_out - i) {
                    case 1:
                        band<Lanes, 1>(lines + r, count, length, part, to, stride);
                        break;
                    case 2:
                        band<Lanes, 2>(lines + r, count, length, part, to, stride);
                        break;
                    case 3:
                        band<Lanes, 3>(lines + r, count, length, part, to, stride);
                        break;
                    default:
                        if (i == 0 && length > 256) {
                            band<Lanes, 4, true>(lines + r, count, length, part, to, stride);
                        } else {
                            band<Lanes, 4>(lines + r, count, length, part, to, stride);
                        }
                }
            }
        }
    }
};

/// out(i, r) += dot(vector i, lines[r]), for n_vectors vectors that lie `stride` apart.
struct DotsKernel {
    /// With `Ahead`, it also asks for the lines of the tile after next.
    template <int Lanes, int Vectors, int Lines, bool Ahead = false>
    static SHRINKPATH_INLINE void tile(const double* const* lines, Index length,
                                       const double* vectors, Index stride, Strided<double> out) {
        typename Simd<Lanes>::Real sums[Vectors][Lines] = {}, a[Vectors], x;
        Index at = 0;
        for (; at + Lanes <= length; at += Lanes) {
            SHRINKPATH_UNROLL
            for (int i = 0; i < Vectors; ++i) load(a[i], vectors + i * stride + at);
            SHRINKPATH_UNROLL
            for (int r = 0; r < Lines; ++r) {
                load(x, lines[r] + at);
                if (Ahead) prefetch(lines[r + 2 * Lines] + at);
                SHRINKPATH_UNROLL
                for (int i = 0; i < Vectors; ++i) sums[i][r] += a[i] * x;
            }
        }
        SHRINKPATH_UNROLL
        for (int i = 0; i < Vectors; ++i) {
            SHRINKPATH_UNROLL
            for (int r = 0; r < Lines; ++r) {
                out.data[i * out.first + r * out.second] += sum_of_lanes<Lanes>(sums[i][r]);
            }
        }
        for (; at < length; ++at) {
            for (int i = 0; i < Vectors; ++i) {
                for (int r = 0; r < Lines; ++r) {
                    out.data[i * out.first + r * out.second] +=
                        vectors[i * stride + at] * lines[r][at];
                }
            }
        }
    }

    template <int Lanes, int Lines>
    static SHRINKPATH_INLINE void band(const double* const* lines, Index length,
                                       const double* vectors, Index n_vectors, Index stride,
                                       Strided<double> out, bool ahead) {
        for (Index i = 0; i < n_vectors; i += 3) {
            const Strided<double> to{out.data + i * out.first, out.first, out.second};
            const double* from = vectors + i * stride;
            switch (n_vectors - i) {
                case 1:
                    tile<Lanes, 1, Lines>(lines, length, from, stride, to);
                    break;
                case 2:
                    tile<Lanes, 2, Lines>(lines, length, from, stride, to);
                    break;
                default:
                    if (ahead && i == 0) {
                        tile<Lanes, 3, Lines, true>(lines, length, from, stride, to);
                    } else {
                        tile<Lanes, 3, Lines>(lines, length, from, stride, to);
                    }
            }
        }
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* const* lines, Index n_lines, Index length,
                                      const double* vectors, Index n_vectors, Index stride,
                                      Strided<double> out) {
        Index r = 0;
        // One vector needs more lines at a time to keep the multipliers busy.
        for (; n_vectors == 1 && r + 8 <= n_lines; r += 8) {
            tile<Lanes, 1, 8>(lines + r, length, vectors, stride,
                              {out.data + r * out.second, out.first, out.second});
        }
        for (; r < n_lines; r += (r + 4 <= n_lines ? 4 : 1)) {
            const Strided<double> to{out.data + r * out.second, out.first, out.second};
            if (r + 4 <= n_lines) {
                band<Lanes, 4>(lines + r, length, vectors, n_vectors, stride, to,
                               length <= 256 && r + 12 <= n_lines);
            } else {
                band<Lanes, 1>(lines + r, length, vectors, n_vectors, stride, to, false);
            }
        }
    }
};

/// A run of lines of one length.
struct Lines {
    const double* const* data;
    Index count, length;
};

inline double dot(const double* a, const double* b, Index length) {
    return run_kernel<DotKernel>(a, b, length);
}

inline double dot(const Vector& a, const Vector& b) { return dot(a.data(), b.data(), a.size()); }

inline void axpy(double factor, const double* line, double* out, Index length) {
    run_kernel<AxpyKernel>(factor, line, out, length);
}

inline void add_combinations(Lines lines, Strided<const double> factors, Index n_out, double* out,
                             Index stride) {
    run_kernel<CombineKernel>(lines.data, lines.count, lines.length, factors, n_out, out, stride);
}

inline void add_dots(Lines lines, const double* vectors, Index n_vectors, Index stride,
                     Strided<double> out) {
    run_kernel<DotsKernel>(lines.data, lines.count, lines.length, vectors, n_vectors, stride, out);
}

}  // namespace shrinkpath::detail
