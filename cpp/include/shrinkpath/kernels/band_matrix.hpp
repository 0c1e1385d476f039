#pragma once

#include <Eigen/Householder>

#include "shrinkpath/kernels/cross_product.hpp"

// A symmetric A is turned into a band B = Q' A Q by blocks of Householder's reflections. That takes
// 4/3 m^3 operations, nearly all in the product kernels. After it, the factor of I + t B costs next
// to nothing for any t, which is all that eigenvectors would be wanted for.
namespace shrinkpath::detail {

/// The diagonals below the main one. It is also the width of the tiles in which a symmetric matrix
/// is read and written here: its lower triangle, and the whole of each tile on the diagonal.
constexpr Index band_width = 24;

/// Some columns of `a`, from a row on.
inline std::vector<const double*> column_starts(const Matrix& a, Range columns, Index row) {
    std::vector<const double*> starts;
    for (Index j = columns.begin; j < columns.end; ++j) starts.push_back(&a(row, j));
    return starts;
}

/// A U, where A is the last corner of the symmetric `a` and has as many rows as U.
inline Matrix symmetric_product(const Matrix& a, const Matrix& u, Context& context) {
    const Index r = u.rows(), start = a.rows() - r;
    const Index slices = slices_for(context, double(r) * double(u.size()), 1 + r / band_width);
    std::vector<Matrix> parts(slices, Matrix::Zero(r, u.cols()));
    parallel_for(context, slices, [&](Index s) {
        for (Index first = s * band_width; first < r; first += slices * band_width) {
            context.checkpoint();
            const Index end = std::min(first + band_width, r);
            const Range tile{start + first, start + end};
            add_dots({column_starts(a, tile, tile.begin).data(), tile.size(), r - first},
                     &u(first, 0), u.cols(), r, {&parts[s](first, 0), r, 1});
            if (end == r) break;
            add_combinations({column_starts(a, tile, tile.end).data(), tile.size(), r - end},
                             {&u(first, 0), r, 1}, u.cols(), &parts[s](end, 0), r);
        }
    });
    for (Index s = 1; s < slices; ++s) parts[0] += parts[s];
    return std::move(parts[0]);
}

/// Takes Y W' + W Y' off the same corner.
inline void subtract_symmetric(Matrix& a, const Matrix& y, const Matrix& w, Context& context) {
    const Index r = y.rows(), start = a.rows() - r, k = 2 * y.cols();
    if (k == 0) return;
    Matrix left(r, k), right(r, k);
    left << y, w;
    right << -w, -y;
    parallel_for(context, (r + band_width - 1) / band_width, [&](Index tile) {
        context.checkpoint();
        const Index first = tile * band_width;
        add_combinations({column_starts(left, {0, k}, first).data(), k, r - first},
                         {&right(first, 0), 1, r}, std::min(band_width, r - first),
                         &a(start + first, start + first), a.rows());
    });
}

/// Replaces that corner A by M' A M, for M = I - U Y'.
inline void transform_symmetric(Matrix& a, const Matrix& u, const Matrix& y, Context& context) {
    if (u.cols() == 0) return;
    Matrix w = symmetric_product(a, u, context);
    w -= product(y, cross_product(u, w, context), context) / 2;
    subtract_symmetric(a, y, w, context);
}

/// The factor L of I + t B = L L'.
class BandFactor {
  public:
    /// Column i of `band` is row i of B, and ends at its diagonal.
    BandFactor(const Matrix& band, double t) : rows_(t * band) {
        for (Index i = 0; i < rows_.cols(); ++i) {
            const Index first = first_of(i);
            double* own = row(i);
            for (Index j = first; j < i; ++j)
                own[j] = (own[j] - dot(own + first, row(j) + first, j - first)) / row(j)[j];
            // No pivot of I + t B is under 1, but for rounding.
            own[i] =
                std::sqrt(std::max(1.0, 1 + own[i] - dot(own + first, own + first, i - first)));
        }
    }

    double log_determinant() const { return 2 * rows_.row(band_width).array().log().sum(); }

    /// L^-1 V.
    Matrix forward(Matrix v) {
        for (auto column : v.colwise()) {
            for (Index i = 0; i < v.rows(); ++i) {
                const Index first = first_of(i);
                column[i] -= dot(row(i) + first, &column[first], i - first);
                column[i] /= row(i)[i];
            }
        }
        return v;
    }

    /// (I + t B)^-1 v.
    Vector solve(const Vector& v) {
        Vector solved = forward(v);
        for (Index i = v.size() - 1; i >= 0; --i) {
            const Index first = first_of(i);
            axpy(-(solved[i] /= row(i)[i]), row(i) + first, &solved[first], i - first);
        }
        return solved;
    }

  private:
    static Index first_of(Index i) { return std::max(i - band_width, Index(0)); }
    /// Indexed by the columns of L.
    double* row(Index i) { return &rows_(band_width, i) - i; }

    Matrix rows_;
};

/// A = Q B Q'.
class BandReduction {
  public:
    BandReduction(Matrix a, Context& context)
        : band_(Matrix::Zero(band_width + 1, a.rows())), context_(context) {
        for (Index start = band_width; start + 1 < a.rows(); start += band_width) {
            blocks_.push_back(
                triangulate(a.block(start, start - band_width, a.rows() - start, band_width)));
            transform_symmetric(a, blocks_.back().u, blocks_.back().y, context);
        }
        for (Index i = 0; i < a.rows(); ++i) {
            const Index count = std::min(i, band_width) + 1;
            band_.col(i).tail(count) = a.row(i).segment(i + 1 - count, count);
        }
    }

    BandFactor factor(double t) const { return {band_, t}; }

    /// Q' V.
    Matrix to_band(Matrix v) const {
        for (const Reflections& block : blocks_) reflect(block.y, block.u, v);
        return v;
    }

    /// Q V.
    Matrix from_band(Matrix v) const {
        for (auto block = blocks_.rbegin(); block != blocks_.rend(); ++block)
            reflect(block->u, block->y, v);
        return v;
    }

  private:
    /// Their product is I - U Y', on as many of the last rows as U has.
    struct Reflections {
        Matrix u, y;
    };

    /// Writes the triangle that they leave of the `tile`, but not the zeros under it.
    static Reflections triangulate(Eigen::Ref<Matrix> tile) {
        const Index r = tile.rows(), k = std::min(band_width, r);
        Matrix y = Matrix::Zero(r, k), u = y;
        for (Index c = 0; c < k; ++c) {
            double tau = 0, length = 0;
            auto below = y.col(c).tail(r - c - 1);
            tile.col(c).tail(r - c).makeHouseholder(below, tau, length);
            y(c, c) = 1;
            tile(c, c) = length;
            for (Index j = c + 1; j < band_width; ++j)
                axpy(-tau * dot(&y(c, c), &tile(c, j), r - c), &y(c, c), &tile(c, j), r - c);
            const Vector overlaps = dot_columns(y.leftCols(c), y.col(c));
            u.col(c) = tau * (y.col(c) - combine_columns(u.leftCols(c), overlaps));
        }
        return {std::move(u), std::move(y)};
    }

    void reflect(const Matrix& left, const Matrix& right, Matrix& v) const {
        auto rows = v.bottomRows(left.rows());
        rows -= product(left, cross_product(right, rows, context_), context_);
    }

    Matrix band_;
    std::vector<Reflections> blocks_;
    Context& context_;
};

}  // namespace shrinkpath::detail
