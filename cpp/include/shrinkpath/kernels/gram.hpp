#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/dispatch.hpp"

// The cross-product of a panel of rows. A panel is cut into strips of a few columns, each stored
// row after row, so that a register tile reads both of its operands in sequence.
namespace shrinkpath::detail {

/// Three vectors wide where there are registers for it, and never under 12 columns.
constexpr int strip_width_for(int lanes) { return lanes == 8 ? 24 : 12; }

struct StripWidthKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE Index run() {
        return strip_width_for(Lanes);
    }
};

/// Element (row, j) of a panel is at data[j / width * stride + row * width + j % width].
struct Strips {
    double* data;
    Index stride;
};

/// Where the rows of a block go in a panel, and what happens to them on the way:
/// packed = (value - origin[row][column]) * scale[row].
struct Packing {
    const Index* position;
    const double* const* origin;
    const double* scale;
};

/// Packs `n_rows` contiguous rows of `n_columns`.
struct PackRowsKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* const* rows, Index n_rows, Index n_columns,
                                      Packing packing, Strips panel) {
        constexpr int width = strip_width_for(Lanes);
        typename Simd<Lanes>::Real x, origin;
        for (Index i = 0; i < n_rows; ++i) {
            const double *row = rows[i], *origins = packing.origin[i];
            const double scale = packing.scale[i];
            double* to = panel.data + packing.position[i] * width;
            Index j = 0;
            for (; j + width <= n_columns; j += width, to += panel.stride) {
                SHRINKPATH_UNROLL
                for (int v = 0; v < width; v += Lanes) {
                    load(x, row + j + v);
                    load(origin, origins + j + v);
                    x = (x - origin) * scale;
                    store(to + v, x);
                }
            }
            for (; j + Lanes <= n_columns; j += Lanes, to += Lanes) {
                load(x, row + j);
                load(origin, origins + j);
                x = (x - origin) * scale;
                store(to, x);
            }
            SHRINKPATH_NO_UNROLL
            for (; j < n_columns; ++j) *to++ = (row[j] - origins[j]) * scale;
        }
    }
};

/// Packs `n_columns` contiguous columns, which become the panel's columns from `first` on.
/// `first` is a multiple of the strip width.
/// With `picks`, row i is entry picks[i] of each column.
struct PackColumnsKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* const* columns, Index n_columns, Index first,
                                      Index n_rows, const Index* picks, Packing packing,
                                      Strips panel) {
        constexpr int width = strip_width_for(Lanes);
        typename Simd<Lanes>::Real x, origin;
        for (Index j = 0; j < n_columns; j += width) {
            double* strip = panel.data + (first + j) / width * panel.stride;
            const double* const* from = columns + j;
            for (Index i = 0; i < n_rows; ++i) {
                const Index row = picks ? picks[i] : i;
                const double* origins = packing.origin[i] + first + j;
                const double scale = packing.scale[i];
                double* to = strip + packing.position[i] * width;
                SHRINKPATH_UNROLL
                for (int v = 0; v < width; v += Lanes) {
                    if (j + v + Lanes > n_columns) {
                        SHRINKPATH_NO_UNROLL
                        for (Index c = v; j + c < n_columns; ++c)
                            to[c] = (from[c][row] - origins[c]) * scale;
                        break;
                    }
                    double across[Lanes];
                    SHRINKPATH_UNROLL
                    for (int c = 0; c < Lanes; ++c) across[c] = from[v + c][row];
                    load(x, across);
                    load(origin, origins + v);
                    x = (x - origin) * scale;
                    store(to + v, x);
                }
            }
        }
    }
};

/// Centres `rows` of a panel at their mean under the weights roots^2, and multiplies by the roots.
struct CentreKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(Strips panel, Range rows, Index n_columns,
                                      const double* roots) {
        constexpr int width = strip_width_for(Lanes);
        double total = 0;
        for (Index i = rows.begin; i < rows.end; ++i) total += roots[i] * roots[i];
        const double share = total > 1e-290 ? 1 / total : 0;
        for (Index j = 0; j < n_columns; j += Lanes) {
            double* top = panel.data + j / width * panel.stride + j % width;
            typename Simd<Lanes>::Real mean{}, x;
            for (Index i = rows.begin; i < rows.end; ++i) {
                load(x, top + i * width);
                mean += x * (roots[i] * roots[i] * share);
            }
            for (Index i = rows.begin; i < rows.end; ++i) {
                load(x, top + i * width);
                x = (x - mean) * roots[i];
                store(top + i * width, x);
            }
        }
    }
};

/// Adds to out[i * stride + j], for all j >= i, the product of panel columns i and j over `rows`,
/// for the j of one strip. Entries just across the diagonal are written too.
struct GramKernel {
    /// The values of i in one tile.
    static constexpr int height_for(int lanes) { return is_neon(lanes) ? 4 : lanes; }

    template <int Lanes, int Vectors>
    static SHRINKPATH_INLINE void tile(int vectors, const double* a, const double* b, Index n_rows,
                                       double* out, Index stride) {
        if constexpr (Vectors > 1) {
            if (vectors < Vectors) {
                tile<Lanes, Vectors - 1>(vectors, a, b, n_rows, out, stride);
                return;
            }
        }
        constexpr int width = strip_width_for(Lanes), height = height_for(Lanes);
        typename Simd<Lanes>::Real sums[height][Vectors] = {}, x[Vectors];
        SHRINKPATH_UNROLL
        for (int i = 0; i < height; ++i) {
            SHRINKPATH_UNROLL
            for (int j = 0; j < Vectors * Lanes + 7; j += 8) prefetch(out + i * stride, 8 * j);
        }
#if defined(SHRINKPATH_ARM64)
        SHRINKPATH_NO_UNROLL  // its tile leaves no register for the next row
#else
        SHRINKPATH_UNROLL_BY_4
#endif
            for (Index r = 0; r < n_rows; ++r, a += width, b += width) {
            SHRINKPATH_UNROLL
            for (int v = 0; v < Vectors; ++v) load_once<Lanes>(x[v], b + v * Lanes);
            SHRINKPATH_UNROLL
            for (int i = 0; i < height; ++i) {
                SHRINKPATH_UNROLL
                for (int v = 0; v < Vectors; ++v) sums[i][v] += x[v] * a[i];
                if (is_neon(Lanes) && i % 2 == 1) hold_back_loads();
            }
        }
        SHRINKPATH_UNROLL
        for (int i = 0; i < height; ++i) {
            SHRINKPATH_UNROLL
            for (int v = 0; v < Vectors; ++v) add_to(out + i * stride + v * Lanes, sums[i][v]);
        }
    }

    template <int Lanes>
    static SHRINKPATH_INLINE void run(Strips panel, Range rows, Index n_columns, Index strip,
                                      double* out, Index stride, Lookahead* next) {
        constexpr int width = strip_width_for(Lanes), height = height_for(Lanes);
        constexpr Index depth = 1536 / width;  // two strips of this many rows fit the L1 cache
        const Index first = strip * width;
        const Index end = n_columns < first + width ? n_columns : first + width;
        for (Index r = rows.begin; r < rows.end; r += depth) {
            const Index n_rows = rows.end - r < depth ? rows.end - r : depth;
            const double* top = panel.data + r * width;
            for (Index i = 0; i < end; i += height) {
                const Index j = i > first ? i : first;
                if (next) next->fetch(2 + n_rows * 16 * height / (n_columns + 50) / 4);
                tile<Lanes, width / Lanes>(
                    int((end - j + Lanes - 1) / Lanes), top + i / width * panel.stride + i % width,
                    top + strip * panel.stride + (j - first), n_rows, out + i * stride + j, stride);
            }
        }
    }
};

}  // namespace shrinkpath::detail
