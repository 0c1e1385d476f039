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

/// A run of lines of one length.
struct Lines {
    const double* const* data;
    Index count, length;
    /// If not 0, the memory this many bytes after each line is wanted next, and is asked for while
    /// the arithmetic runs. The processor cannot follow so many short runs by itself.
    Index ahead = 0;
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
    /// Up to `Vectors` vectors of `Outputs` outputs from `at` on. With `Ahead` it asks for a cache
    /// line per vector, `spacing` bytes apart.
    template <int Lanes, int Outputs, int Vectors, bool Ahead>
    static SHRINKPATH_INLINE void tile(Lines lines, Index at, Index spacing,
                                       Strided<const double> factors, double* out, Index stride) {
        const Index wanted = at + (Vectors - 1) * Lanes;
        if constexpr (Vectors > 1) {
            if (wanted >= lines.length) {
                tile<Lanes, Outputs, Vectors - 1, Ahead>(lines, at, spacing, factors, out, stride);
                return;
            }
        }
        const Index last = wanted + Lanes <= lines.length ? wanted : lines.length - Lanes;
        typename Simd<Lanes>::Real sums[Outputs][Vectors] = {}, x[Vectors];
        const double* factor = factors.data;
        SHRINKPATH_NO_UNROLL
        for (Index r = 0; r < lines.count; ++r, factor += factors.second) {
            const double* line = lines.data[r];
            SHRINKPATH_UNROLL
            for (int v = 0; v < Vectors; ++v) {
                load_once<Lanes>(x[v], line + (v + 1 < Vectors ? at + v * Lanes : last));
                if (Ahead && v * Lanes % 8 == 0)
                    prefetch(line + at, lines.ahead + v * Lanes / 8 * spacing);
            }
            SHRINKPATH_UNROLL
            for (int i = 0; i < Outputs; ++i) {
                SHRINKPATH_UNROLL
                for (int v = 0; v < Vectors; ++v) sums[i][v] += x[v] * factor[i * factors.first];
            }
        }
        SHRINKPATH_UNROLL
        for (int i = 0; i < Outputs; ++i) {
            if (last != wanted) drop_first(sums[i][Vectors - 1], wanted - last);
            SHRINKPATH_UNROLL
            for (int v = 0; v < Vectors; ++v)
                add_to(out + i * stride + (v + 1 < Vectors ? at + v * Lanes : last), sums[i][v]);
        }
    }

    template <int Lanes, int Vectors, int Outputs, bool Ahead>
    static SHRINKPATH_INLINE void some(Index n_out, Lines lines, Index at, Index spacing,
                                       Strided<const double> factors, double* out, Index stride) {
        if constexpr (Outputs > 1) {
            if (n_out < Outputs) {
                some<Lanes, Vectors, Outputs - 1, Ahead>(n_out, lines, at, spacing, factors, out,
                                                         stride);
                return;
            }
        }
        tile<Lanes, Outputs, Vectors, Ahead>(lines, at, spacing, factors, out, stride);
    }

    /// Takes `batch` lines at a time, and `Outputs` outputs.
    template <int Lanes, int Vectors, int Outputs, bool Ahead>
    static SHRINKPATH_INLINE void sweep(Lines lines, Index batch, Strided<const double> factors,
                                        Index n_out, double* out, Index stride) {
        // The turns over one stretch of the lines share the asking for what lies ahead of it.
        const Index turns = (n_out + Outputs - 1) / Outputs, spacing = 64 / turns;
        const Index share = 8 * Vectors * Lanes / turns;
        for (Index r = 0; r < lines.count; r += batch) {
            Lines part{lines.data + r, lines.count - r < batch ? lines.count - r : batch,
                       lines.length};
            for (Index at = 0; at < lines.length; at += Vectors * Lanes) {
                part.ahead = lines.ahead;
                for (Index i = 0; i < n_out; i += Outputs, part.ahead += share) {
                    Strided<const double> own = factors;
                    own.data += i * factors.first + r * factors.second;
                    some<Lanes, Vectors, Outputs, Ahead>(n_out - i, part, at, spacing, own,
                                                         out + i * stride, stride);
                }
            }
        }
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(Lines lines, Strided<const double> factors, Index n_out,
                                      double* out, Index stride) {
        if (n_out == 0) return;
        if (lines.length < Lanes) {
            sweep<1, 3, 1, false>(lines, 64, factors, n_out, out, stride);
        } else if (n_out == 1) {
            // Few lines at a time keep the processor's own prefetcher on each.
            if (lines.ahead == 0) sweep<Lanes, 4, 1, false>(lines, 8, factors, 1, out, stride);
            if (lines.ahead != 0) sweep<Lanes, 4, 1, true>(lines, 8, factors, 1, out, stride);
        } else if (lines.ahead == 0) {
            sweep<Lanes, 3, 4, false>(lines, 48, factors, n_out, out, stride);
        } else {
            sweep<Lanes, 3, 4, true>(lines, 48, factors, n_out, out, stride);
        }
    }
};

/// out(i, r) += dot(vector i, lines[r]), for n_vectors vectors that lie `stride` apart.
struct DotsKernel {
    /// `Vectors` vectors and up to `Count` lines. With `Ahead`, each step asks for `pace` bytes
    /// more.
    template <int Lanes, int Vectors, int Count, bool Ahead>
    static SHRINKPATH_INLINE void tile(Index n_vectors, Lines lines, Index pace,
                                       const double* vectors, Index stride, Strided<double> out) {
        if constexpr (Vectors > 1) {
            if (n_vectors < Vectors) {
                tile<Lanes, Vectors - 1, Count, Ahead>(n_vectors, lines, pace, vectors, stride,
                                                       out);
                return;
            }
        }
        const double* line[Count];
        SHRINKPATH_UNROLL
        for (int r = 0; r < Count; ++r) line[r] = lines.data[r < lines.count ? r : 0];
        typename Simd<Lanes>::Real sums[Vectors][Count] = {}, a[Vectors], x;
        Index at = 0;
        for (Index ahead = lines.ahead; at + Lanes <= lines.length; at += Lanes, ahead += pace) {
            SHRINKPATH_UNROLL
            for (int i = 0; i < Vectors; ++i) load_once<Lanes>(a[i], vectors + i * stride + at);
            SHRINKPATH_UNROLL
            for (int r = 0; r < Count; ++r) {
                load_once<Lanes>(x, line[r] + at);
                if (Ahead) prefetch(line[r], ahead);
                SHRINKPATH_UNROLL
                for (int i = 0; i < Vectors; ++i) sums[i][r] += a[i] * x;
            }
        }
        SHRINKPATH_UNROLL
        for (int i = 0; i < Vectors; ++i) {
            if (at < lines.length) {
                const Index last = lines.length - Lanes;
                load(a[0], vectors + i * stride + last);
                drop_first(a[0], at - last);
                SHRINKPATH_UNROLL
                for (int r = 0; r < Count; ++r) {
                    load(x, line[r] + last);
                    sums[i][r] += a[0] * x;
                }
            }
            double totals[Count], *to = out.data + i * out.first;
            SHRINKPATH_UNROLL
            for (int r = 0; r < Count; r += Lanes) {
                sum_each<Lanes>(sums[i] + r);
                if (out.second == 1 && lines.count == Count) add_to(to + r, sums[i][r]);
                store(totals + r, sums[i][r]);
            }
            if (out.second == 1 && lines.count == Count) continue;
            for (Index r = 0; r < lines.count; ++r) to[r * out.second] += totals[r];
        }
    }

    template <int Lanes, int Vectors, int Count, bool Ahead>
    static SHRINKPATH_INLINE void sweep(Lines lines, const double* vectors, Index n_vectors,
                                        Index stride, Strided<double> out) {
        // The turns over some lines share the asking for what lies ahead of them.
        const Index turns = (n_vectors + Vectors - 1) / Vectors;
        const Index pace = (8 * Lanes + turns - 1) / turns, share = 8 * lines.length / turns;
        for (Index r = 0; r < lines.count; r += Count) {
            Lines part{lines.data + r, lines.count - r < Count ? lines.count - r : Count,
                       lines.length, lines.ahead};
            for (Index i = 0; i < n_vectors; i += Vectors, part.ahead += share) {
                tile<Lanes, Vectors, Count, Ahead>(
                    n_vectors - i, part, pace, vectors + i * stride, stride,
                    {out.data + i * out.first + r * out.second, out.first, out.second});
            }
        }
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(Lines lines, const double* vectors, Index n_vectors,
                                      Index stride, Strided<double> out) {
        constexpr int count = Lanes == 8 ? 8 : 4;
        if (n_vectors == 0) return;
        if (lines.length < Lanes) {
            sweep<1, 1, 8, false>(lines, vectors, n_vectors, stride, out);
        } else if (n_vectors == 1) {
            // One vector needs more lines at a time to keep the multipliers busy.
            if (lines.ahead == 0) sweep<Lanes, 1, 8, false>(lines, vectors, 1, stride, out);
            if (lines.ahead != 0) sweep<Lanes, 1, 8, true>(lines, vectors, 1, stride, out);
        } else if (lines.ahead == 0) {
            sweep<Lanes, 3, count, false>(lines, vectors, n_vectors, stride, out);
        } else {
            sweep<Lanes, 3, count, true>(lines, vectors, n_vectors, stride, out);
        }
    }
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
    run_kernel_on<CombineKernel>(lines.length, lines, factors, n_out, out, stride);
}

inline void add_dots(Lines lines, const double* vectors, Index n_vectors, Index stride,
                     Strided<double> out) {
    run_kernel_on<DotsKernel>(lines.length, lines, vectors, n_vectors, stride, out);
}

}  // namespace shrinkpath::detail
