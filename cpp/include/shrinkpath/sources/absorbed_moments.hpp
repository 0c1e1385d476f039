#pragma once

#include <algorithm>
#include <vector>

#include "shrinkpath/families/absorbing.hpp"
#include "shrinkpath/loss/observations.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/moments/cell_moments.hpp"
#include "shrinkpath/moments/within_strata.hpp"
#include "shrinkpath/sources/ordered_rows.hpp"

// The first pass of a model with absorbed factors. Each training and test set has intercepts of its
// own, so its sums are of columns that are absorbed within it.
namespace shrinkpath::detail {

/// The rows of one set, less those that its intercepts fit perfectly.
struct AbsorbedSet {
    /// `in_set` has a weight for each of `all`.
    AbsorbedSet(const AbsorbingFamily& family, const OrderedRows& all, const Vector& in_set,
                Context& context)
        : factors(all.factors()), rows(first_indices(in_set.size())) {
        const auto keep = [&](const Vector& own) {
            if ((own.array() == 0).any()) factors.keep_weighted(own, rows);
            y = gather(all.y, rows);
            weights = gather(in_set, rows);
        };
        keep(in_set);
        if (count_of(rows) < in_set.size()) {
            family.drop_uninformative_rows(factors, y, weights, context);
            keep(Vector(weights));
        }
        if (all.offset.size() > 0) offset = gather(all.offset, rows);
    }

    Factors factors;
    Indices rows;
    Vector y, weights, offset;
};

/// What is left of column j of x or, past the last, of y. It explains squares that are not finite.
inline double squares_left(const ColumnSquares& squares, const FeatureData& x, Index j) {
    if (!(squares.given < largest_square)) require_finite(x);
    const bool is_small = squares.given > 0 && squares.given * largest_square < 1;
    require(squares.given < largest_square && !is_small,
            j < x.cols() ? "column " + x.name(j) + " of X" : "y", " is too ",
            is_small ? "small" : "large", " to be squared in double precision; rescale it");
    return (j < x.cols() ? squares.is_wholly_absorbed() : squares.is_rounding()) ? 0 : squares.left;
}

/// A dense copy of x that is absorbed with the `weights`, as is `y` unless it is empty. A column
/// that the factors explain wholly becomes exactly 0.
inline Matrix absorbed_copy(const FeatureData& x, Vector& y, const Factors& factors,
                            const double* weights, Context& context) {
    Matrix values = copy_columns(*make_design(x), first_indices(x.cols()), context);
    std::vector<double*> columns;
    for (Index j = 0; j < x.cols(); ++j) columns.push_back(values.col(j).data());
    if (y.size() > 0) columns.push_back(y.data());
    const auto squares = Absorber(factors, weights).absorb(columns, context);
    for (Index j = 0; j < count_of(columns); ++j) {
        if (squares_left(squares[j], x, j) == 0) std::fill_n(columns[j], x.rows(), 0.0);
    }
    return values;
}

/// Each column's weighted squares once it is absorbed, from a few columns at a time.
inline Vector absorbed_squares(const FeatureData& x, const Factors& factors, const Vector& weights,
                               Context& context) {
    constexpr Index batch = 8;
    Vector found = Vector::Zero(x.cols());
    if (x.rows() == 0) return found;
    const auto design = make_design(x);
    Absorber absorber(factors, weights.data());
    for (Index first = 0; first < x.cols(); first += batch) {
        const Indices some = indices_of({first, std::min(first + batch, x.cols())});
        Matrix values = copy_columns(*design, some, context);
        const auto squares = absorber.absorb(values, context);
        for (const Index j : some) found[j] = squares_left(squares[j - first], x, j);
    }
    return found;
}

/// The same for a sparse X and a single factor, in the time that its entries take.
inline Vector sparse_squares_within(const FeatureData& x, const Factors& factors,
                                    const Vector& weights) {
    const SparseMatrix columns = x.sparse()->stored_by_rows(false);
    const Vector totals = factors.sums(weights.data(), 1);
    const Codes& stratum_of = factors.levels[0];
    Vector found(x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
        const Range column = columns.entry_range(j);
        ColumnSquares sums;
        for (Index e = column.begin, end = e; e < column.end;) {
            const Index k = stratum_of[columns.index()[e]];
            while (end < column.end && stratum_of[columns.index()[end]] == k) ++end;
            const double origin = end - e == factors.strata()[k].size() ? columns.value()[e] : 0;
            double total = 0, squares = 0;
            for (; e < end; ++e) {
                const double weight = weights[columns.index()[e]], value = columns.value()[e];
                total += weight * (value - origin);
                squares += weight * square(value - origin);
                sums.given += weight * square(value);
            }
            sums.left = sums.within += std::max(squares - square(total) / totals[k], 0.0);
        }
        found[j] = squares_left(sums, x, j);
    }
    return found;
}

/// Turns the moments of a set of whole strata, whose columns were absorbed among all the rows,
/// into those of columns that are absorbed within it. `of_all` are the squares of all the rows.
inline void absorb_within_set(MomentSums& sums, const std::vector<const double*>& columns,
                              const Vector& of_all, const Factors& factors, const Vector& weights,
                              Context& context) {
    const Vector before = sums.squares();
    const Matrix explained = Absorber(factors, weights.data()).explained(columns, context);
    sums.cross.triangularView<Eigen::Lower>() -= explained;
    // Where a set has none of a column, the rounding of the first absorption is still there.
    constexpr double rounding_of_squares = 1e4;
    for (Index j = 0; j + 1 < sums.size(); ++j) {
        const ColumnSquares squares{rounding_of_squares * of_all[j], before[j], sums.cross(j, j)};
        if (!squares.is_wholly_absorbed()) continue;
        sums.cross.row(j).setZero();
        sums.cross.col(j).setZero();
    }
}

}  // namespace shrinkpath::detail
