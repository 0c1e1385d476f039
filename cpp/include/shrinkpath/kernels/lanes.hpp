#pragma once

#include "shrinkpath/kernels/aligned_columns.hpp"
#include "shrinkpath/kernels/dispatch.hpp"
#include "shrinkpath/kernels/sparse.hpp"

// Sparse products for several vectors at once. The vectors lie side by side as lanes, so that each
// entry of X feeds a few SIMD operations, and twelve cost about three times as much as one.
namespace shrinkpath::detail {

/// to[j * to_stride + i] = from[i * from_stride + j], or with `Adds` +=, in tiles of four by four.
/// It reads `from` up to the next multiple of four in j.
template <bool Adds>
struct TransposeKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(const double* from, Index from_stride, Index n_i, Index n_j,
                                      double* to, Index to_stride) {
        Index done = 0;
        if constexpr (Lanes >= 4) {
            using Real = typename Simd<std::min(Lanes, 4)>::Real;
            for (; done + 4 <= n_i; done += 4) {
                for (Index j = 0; j < n_j; j += 4) {
                    Real tile[4];
                    SHRINKPATH_UNROLL
                    for (int v = 0; v < 4; ++v) load(tile[v], from + (done + v) * from_stride + j);
                    interleave<4, 1>(tile[0], tile[1]);
                    interleave<4, 1>(tile[2], tile[3]);
                    interleave<4, 2>(tile[0], tile[2]);
                    interleave<4, 2>(tile[1], tile[3]);
                    SHRINKPATH_UNROLL
                    for (int v = 0; v < 4; ++v) {
                        double* place = to + (j + v) * to_stride + done;
                        if (j + v < n_j) Adds ? add_to(place, tile[v]) : store(place, tile[v]);
                    }
                }
            }
        }
        for (Index i = done; i < n_i; ++i) {
            for (Index j = 0; j < n_j; ++j)
                to[j * to_stride + i] =
                    (Adds ? to[j * to_stride + i] : 0) + from[i * from_stride + j];
        }
    }
};

/// Items of a value for each of 1 to 16 lanes, padded to a width that the kernels have.
class LaneArray {
  public:
    static constexpr Index most_lanes = 16;

    /// All values become 0.
    void reset(Index items, Index lanes) {
        width_ = lanes == 1 ? 1 : round_up(lanes, 4);
        storage_.setZero(items * width_ + 2 * doubles_per_cache_line);
        data_ = align_to_cache_line(storage_.data());
    }

    Index width() const { return width_; }
    double* operator[](Index item) { return data_ + item * width_; }
    const double* operator[](Index item) const { return data_ + item * width_; }

    /// Copies `values` into one lane of some `items`.
    void write_lane(Index lane, Range items, const double* values) {
        for (Index i = 0; i < items.size(); ++i) (*this)[items.begin + i][lane] = values[i];
    }

    /// Copies the first `lanes` lanes of the first `items` from vectors that lie `stride` apart.
    void write(Index lanes, Index items, const double* vectors, Index stride) {
        const Index whole = items / 4 * 4;
        run_kernel<TransposeKernel<false>>(vectors, stride, lanes, whole, data_, width_);
        for (Index l = 0; l < lanes; ++l)
            write_lane(l, {whole, items}, vectors + l * stride + whole);
    }

    /// Copies them to such vectors, or adds them.
    void copy_to(Index lanes, Index items, double* vectors, Index stride) const {
        run_kernel<TransposeKernel<false>>(data_, width_, items, lanes, vectors, stride);
    }
    void add_to(Index lanes, Index items, double* vectors, Index stride) const {
        run_kernel<TransposeKernel<true>>(data_, width_, items, lanes, vectors, stride);
    }

  private:
    Vector storage_;
    double* data_ = nullptr;
    Index width_ = 1;
};

/// The arrays of a CSR matrix whose rows are sorted.
struct CompressedRows {
    const Index* start;
    const std::int32_t* index;
    const double* value;
};

/// One item of a `LaneArray`, in registers.
template <int Lanes, int Width>
struct Bundle {
    static constexpr int step = Width % Lanes == 0 ? Lanes : Width == 1 ? 1 : 4;
    typename Simd<step>::Real parts[Width / step] = {};

    SHRINKPATH_INLINE void add(double factor, const double* item) {
        SHRINKPATH_UNROLL
        for (int v = 0; v < Width / step; ++v) {
            typename Simd<step>::Real part;
            load(part, item + v * step);
            parts[v] += factor * part;
        }
    }

    SHRINKPATH_INLINE void add_multiple_to(double factor, double* item) const {
        SHRINKPATH_UNROLL
        for (int v = 0; v < Width / step; ++v) {
            const typename Simd<step>::Real part = factor * parts[v];
            add_to(item + v * step, part);
        }
    }

    SHRINKPATH_INLINE void store_sum(const Bundle& other, double* item) const {
        SHRINKPATH_UNROLL
        for (int v = 0; v < Width / step; ++v) {
            const typename Simd<step>::Real part = parts[v] + other.parts[v];
            store(item + v * step, part);
        }
    }
};

/// Calls `Kernel::run<Lanes, Width>` for the `width` of its arrays.
template <class Kernel>
struct ByWidth {
    template <int Lanes, class... Arguments>
    static SHRINKPATH_INLINE void run(Index width, Arguments... arguments) {
        if (width == 1) return Kernel::template run<Lanes, 1>(arguments...);
        if (width == 4) return Kernel::template run<Lanes, 4>(arguments...);
        if (width == 8) return Kernel::template run<Lanes, 8>(arguments...);
        if (width == 12) return Kernel::template run<Lanes, 12>(arguments...);
        Kernel::template run<Lanes, 16>(arguments...);
    }
};

/// out = intercept + X coef on some rows, of which the first is item 0.
struct LaneProductKernel {
    template <int Lanes, int Width>
    static SHRINKPATH_INLINE void run(CompressedRows x, Range rows, const double* coef,
                                      const double* intercept, double* out) {
        for (Index i = rows.begin; i < rows.end; ++i, out += Width) {
            // Two sums, so that each addition need not wait for the last.
            Bundle<Lanes, Width> even, odd;
            odd.add(1, intercept);
            const Index end = x.start[i + 1];
            Index e = x.start[i];
            for (; e + 1 < end; e += 2) {
                even.add(x.value[e], coef + Index(x.index[e]) * Width);
                odd.add(x.value[e + 1], coef + Index(x.index[e + 1]) * Width);
            }
            if (e < end) even.add(x.value[e], coef + Index(x.index[e]) * Width);
            even.store_sum(odd, out);
        }
    }
};

/// sums += X' residuals on some rows, of which the first is item 0.
struct LaneTransposedKernel {
    template <int Lanes, int Width>
    static SHRINKPATH_INLINE void run(CompressedRows x, Range rows, const double* residuals,
                                      double* sums) {
        for (Index i = rows.begin; i < rows.end; ++i, residuals += Width) {
            Bundle<Lanes, Width> own;
            own.add(1, residuals);
            for (Index e = x.start[i], end = x.start[i + 1]; e < end; ++e)
                own.add_multiple_to(x.value[e], sums + Index(x.index[e]) * Width);
        }
    }
};

/// Adds column j of X' W X, as far as the diagonal, to `sums`, and x_j' W 1 to `total`.
struct LaneGramKernel {
    template <int Lanes, int Width>
    static SHRINKPATH_INLINE void run(CompressedRows x, Index j, SparseVector column,
                                      const double* weights, double* sums, double* total) {
        // A rare column's rows lie far apart, so each is fetched before its turn.
        constexpr Index ahead = 4;
        for (Index c = 0; c < column.count; ++c) {
            if (c + ahead < column.count) {
                const Index next = column.index[c + ahead];
                prefetch(x.index + x.start[next]);
                prefetch(x.value + x.start[next]);
                prefetch(weights + next * Width);
            }
            const Index i = column.index[c];
            Bundle<Lanes, Width> own;
            own.add(column[c], weights + i * Width);
            own.add_multiple_to(1, total);
            for (Index e = x.start[i], k = -1; k < j; ++e) {
                k = x.index[e];
                own.add_multiple_to(x.value[e], sums + k * Width);
            }
        }
    }
};

}  // namespace shrinkpath::detail
