#pragma once

#include "shrinkpath/kernels/row_pointers.hpp"

namespace shrinkpath::detail {

/// out(i, r) += dot(vector i, rows[r]), for n_vectors vectors that lie `stride` apart.
struct DotsKernel {
    /// `Vectors` vectors and up to `Count` rows. With `Ahead`, a step prefetches `advance` more
    /// bytes.
    template <int Lanes, int Vectors, int Count, bool Ahead>
    static SHRINKPATH_INLINE void tile(Index n_vectors, RowPointers rows, Index advance,
                                       const double* vectors, Index stride, Strided<double> out) {
        if constexpr (Vectors > 1) {
            if (n_vectors < Vectors) {
                tile<Lanes, Vectors - 1, Count, Ahead>(n_vectors, rows, advance, vectors, stride,
                                                       out);
                return;
            }
        }
        const double* row[Count];
        SHRINKPATH_UNROLL
        for (int r = 0; r < Count; ++r) row[r] = rows.data[r < rows.count ? r : 0];
        typename Simd<Lanes>::Real sums[Vectors][Count] = {}, a[Vectors], x;
        Index at = 0;
        for (Index ahead = rows.ahead; at + Lanes <= rows.length; at += Lanes, ahead += advance) {
            SHRINKPATH_UNROLL
            for (int i = 0; i < Vectors; ++i) load_once<Lanes>(a[i], vectors + i * stride + at);
            SHRINKPATH_UNROLL
            for (int r = 0; r < Count; ++r) {
                load_once<Lanes>(x, row[r] + at);
                if (Ahead) prefetch(row[r], ahead);
                SHRINKPATH_UNROLL
                for (int i = 0; i < Vectors; ++i) sums[i][r] += a[i] * x;
            }
        }
        SHRINKPATH_UNROLL
        for (int i = 0; i < Vectors; ++i) {
            if (at < rows.length) {
                const Index last = rows.length - Lanes;
                load(a[0], vectors + i * stride + last);
                drop_first(a[0], at - last);
                SHRINKPATH_UNROLL
                for (int r = 0; r < Count; ++r) {
                    load(x, row[r] + last);
                    sums[i][r] += a[0] * x;
                }
            }
            double totals[Count], *to = out.data + i * out.first;
            SHRINKPATH_UNROLL
            for (int r = 0; r < Count; r += Lanes) {
                sum_each<Lanes>(sums[i] + r);
                if (out.second == 1 && rows.count == Count) add_to(to + r, sums[i][r]);
                store(totals + r, sums[i][r]);
            }
            if (out.second == 1 && rows.count == Count) continue;
            for (Index r = 0; r < rows.count; ++r) to[r * out.second] += totals[r];
        }
    }

    template <int Lanes, int Vectors, int Count, bool Ahead>
    static SHRINKPATH_INLINE void sweep(RowPointers rows, const double* vectors, Index n_vectors,
                                        Index stride, Strided<double> out) {
        // Several tiles read the same rows, and each prefetches its share of the next ones.
        const Index tiles = (n_vectors + Vectors - 1) / Vectors;
        const Index advance = (8 * Lanes + tiles - 1) / tiles, share = 8 * rows.length / tiles;
        for (Index r = 0; r < rows.count; r += Count) {
            RowPointers part{rows.data + r, rows.count - r < Count ? rows.count - r : Count,
                             rows.length, rows.ahead};
            for (Index i = 0; i < n_vectors; i += Vectors, part.ahead += share) {
                tile<Lanes, Vectors, Count, Ahead>(
                    n_vectors - i, part, advance, vectors + i * stride, stride,
                    {out.data + i * out.first + r * out.second, out.first, out.second});
            }
        }
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(RowPointers rows, const double* vectors, Index n_vectors,
                                      Index stride, Strided<double> out) {
        constexpr int count = Lanes == 8 ? 8 : 4, at_once = is_neon(Lanes) ? 5 : 3;
        if (n_vectors == 0) return;
        if (rows.length < Lanes) {
            sweep<1, 1, 8, false>(rows, vectors, n_vectors, stride, out);
        } else if (n_vectors == 1) {
            // One vector needs more rows at a time to keep the multipliers busy.
            if (rows.ahead == 0) sweep<Lanes, 1, 8, false>(rows, vectors, 1, stride, out);
            if (rows.ahead != 0) sweep<Lanes, 1, 8, true>(rows, vectors, 1, stride, out);
        } else if (rows.ahead == 0) {
            sweep<Lanes, at_once, count, false>(rows, vectors, n_vectors, stride, out);
        } else {
            sweep<Lanes, at_once, count, true>(rows, vectors, n_vectors, stride, out);
        }
    }
};

}  // namespace shrinkpath::detail
