#pragma once

#include "shrinkpath/kernels/row_pointers.hpp"

namespace shrinkpath::detail {

/// out(i, :) += sum over r of factors(i, r) * rows[r], for i < n_out.
struct CombineKernel {
    /// Up to `Vectors` vectors of `Outputs` outputs from `at` on. With `Ahead` it prefetches a
    /// cache line per vector, `spacing` bytes apart.
    template <int Lanes, int Outputs, int Vectors, bool Ahead>
    static SHRINKPATH_INLINE void tile(RowPointers rows, Index at, Index spacing,
                                       Strided<const double> factors, double* out, Index stride) {
        const Index wanted = at + (Vectors - 1) * Lanes;
        if constexpr (Vectors > 1) {
            if (wanted >= rows.length) {
                tile<Lanes, Outputs, Vectors - 1, Ahead>(rows, at, spacing, factors, out, stride);
                return;
            }
        }
        const Index last = wanted + Lanes <= rows.length ? wanted : rows.length - Lanes;
        typename Simd<Lanes>::Real sums[Outputs][Vectors] = {}, x[Vectors];
        const double* factor = factors.data;
        SHRINKPATH_NO_UNROLL
        for (Index r = 0; r < rows.count; ++r, factor += factors.second) {
            const double* row = rows.data[r];
            SHRINKPATH_UNROLL
            for (int v = 0; v < Vectors; ++v) {
                load_once<Lanes>(x[v], row + (v + 1 < Vectors ? at + v * Lanes : last));
                if (Ahead && v * Lanes % 8 == 0)
                    prefetch(row + at, rows.ahead + v * Lanes / 8 * spacing);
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
    static SHRINKPATH_INLINE void some(Index n_out, RowPointers rows, Index at, Index spacing,
                                       Strided<const double> factors, double* out, Index stride) {
        if constexpr (Outputs > 1) {
            if (n_out < Outputs) {
                some<Lanes, Vectors, Outputs - 1, Ahead>(n_out, rows, at, spacing, factors, out,
                                                         stride);
                return;
            }
        }
        tile<Lanes, Outputs, Vectors, Ahead>(rows, at, spacing, factors, out, stride);
    }

    /// Takes `batch` rows at a time, and `Outputs` outputs.
    template <int Lanes, int Vectors, int Outputs, bool Ahead>
    static SHRINKPATH_INLINE void sweep(RowPointers rows, Index batch,
                                        Strided<const double> factors, Index n_out, double* out,
                                        Index stride) {
        // Several tiles read the same rows, and each prefetches its share of the next ones.
        const Index tiles = (n_out + Outputs - 1) / Outputs, spacing = 64 / tiles;
        const Index share = 8 * Vectors * Lanes / tiles;
        for (Index r = 0; r < rows.count; r += batch) {
            RowPointers part{rows.data + r, rows.count - r < batch ? rows.count - r : batch,
                             rows.length};
            for (Index at = 0; at < rows.length; at += Vectors * Lanes) {
                part.ahead = rows.ahead;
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
    static SHRINKPATH_INLINE void run(RowPointers rows, Strided<const double> factors, Index n_out,
                                      double* out, Index stride) {
        constexpr int vectors = is_neon(Lanes) ? 5 : 3;
        if (n_out == 0) return;
        if (rows.length < Lanes) {
            sweep<1, 3, 1, false>(rows, 64, factors, n_out, out, stride);
        } else if (n_out == 1) {
            // Few rows at a time keep the processor's own prefetcher on each.
            if (rows.ahead == 0) sweep<Lanes, 4, 1, false>(rows, 8, factors, 1, out, stride);
            if (rows.ahead != 0) sweep<Lanes, 4, 1, true>(rows, 8, factors, 1, out, stride);
        } else if (rows.ahead == 0) {
            sweep<Lanes, vectors, 4, false>(rows, 48, factors, n_out, out, stride);
        } else {
            sweep<Lanes, vectors, 4, true>(rows, 48, factors, n_out, out, stride);
        }
    }
};

}  // namespace shrinkpath::detail
