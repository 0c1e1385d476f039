#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/data/dense_moments.hpp"
#include "shrinkpath/data/sparse_moments.hpp"

namespace shrinkpath::detail {

/// Runs `pass` on slices of the rows and merges what they give, in order.
inline FoldSums sum_slices(Index rows, double operations, double doubles_per_slice,
                           Context& context, const std::function<FoldSums(Range)>& pass) {
    // Past this much memory the threads share one slice's matrices instead.
    const Index affordable = Index(std::max(1.0, 1.25e8 / doubles_per_slice));
    const Index slices = slices_for(context, operations, std::min(rows / 64, affordable));
    std::vector<FoldSums> parts(slices);
    parallel_for(context, slices, [&](Index s) { parts[s] = pass(slice_of(rows, slices, s)); });
    parallel_for(context, slices > 1 ? count_of(parts[0]) : 0, [&](Index k) {
        for (Index s = 1; s < slices; ++s) parts[0][k] += parts[s][k];
    });
    return std::move(parts[0]);
}

inline FoldSums dense_fold_moments(const DenseMatrix& x, const RowValues& values, bool diagonal,
                                   Context& context) {
    const Index p = x.cols();
    const auto sum_columns = [&](Range range) {
        const Indices columns = indices_of(range);
        const double size = double(range.size() + 2), per_row = size * (diagonal ? 4 : size);
        return sum_slices(x.rows(), per_row * double(x.rows()), per_row * double(values.n_folds),
                          context, [&](Range rows) {
                              DenseMomentPass pass(x, columns, values, diagonal, context);
                              return pass.run(rows, range.begin == 0);
                          });
    };
    constexpr Index batch = 238;
    if (!diagonal || p <= batch) return sum_columns({0, p});
    // Diagonals need no other column, so wide data goes through in batches that fit the cache.
    FoldSums folds(values.n_folds, MomentSums::zero(p + 1, true));
    parallel_for(context, (p + batch - 1) / batch, [&](Index b) {
        const Range range{b * batch, std::min(p, (b + 1) * batch)};
        const FoldSums parts = sum_columns(range);
        const bool last = range.end == p;
        const Index size = range.size() + last;
        for (Index k = 0; k < values.n_folds; ++k) {
            folds[k].origin.segment(range.begin, size) = parts[k].origin.head(size);
            folds[k].offset.segment(range.begin, size) = parts[k].offset.head(size);
            folds[k].cross.middleRows(range.begin, size) = parts[k].cross.topRows(size);
            if (!last) continue;
            folds[k].weight = parts[k].weight;
            folds[k].rows = parts[k].rows;
        }
    });
    return folds;
}

inline FoldSums sparse_fold_moments(const SparseMatrix& x, const RowValues& values, bool diagonal,
                                    Context& context) {
    const Index p = x.cols();
    const auto sum = [&](const SparseMatrix& matrix) {
        const double doubles = double(values.n_folds) * double(p) * double(diagonal ? 5 : p);
        return sum_slices(x.rows(), 20.0 * double(x.entries()), doubles, context, [&](Range rows) {
            FoldSums folds = SparseMomentPass(matrix, values, diagonal, context).run(rows);
            for (MomentSums& fold : folds) clear_rounding_noise(fold);
            return folds;
        });
    };
    FoldSums folds = sum(x);
    // Centring cancels where a mean dwarfs the spread. Such columns are nearly full anyway, so
    // they are shifted and summed again.
    MomentSums all;
    for (const MomentSums& fold : folds) {
        all += MomentSums{fold.weight, fold.rows, fold.origin, fold.offset, fold.squares()};
    }
    Vector shift = Vector::Zero(p);
    for (Index j = 0; j < p; ++j) {
        if (all.lost_digits(j, 100)) shift[j] = all.offset[j];
    }
    if ((shift.array() == 0).all() || !all.is_finite()) return folds;
    folds = sum(x.shifted(shift));
    for (MomentSums& fold : folds) fold.origin.head(p) = shift;
    return folds;
}

/// Explains sums that overflowed, underflowed or met a value that is not finite.
inline void check_sums(const MomentSums& sums, const FeatureData& x) {
    if (!sums.is_finite()) require_finite(x);
    const Vector squares = sums.squares();
    for (Index j = 0; j < sums.size(); ++j) {
        const double size = std::abs(sums.origin[j]) + std::abs(sums.offset[j]);
        const bool huge = !(squares[j] < 1e280 && size < 1e140);
        if (huge || (size > 0 && size < 1e-140 && squares[j] < 1e-280 * sums.weight)) {
            fail(j < x.cols() ? "column " + x.name(j) + " of X" : "y", " is too ",
                 huge ? "large" : "small", " to be squared in double precision; rescale it");
        }
    }
}

/// The moments of X and y in each fold, from one pass; with `diagonal`, no cross-products.
inline FoldSums fold_moments(const FeatureData& x, const RowValues& values, bool diagonal,
                             Context& context) {
    const double size = double(x.cols() + 1);
    require_memory(2 * double(values.n_folds) * size * (diagonal ? 3 : size),
                   join("the moments of ", x.cols(), " columns in ", values.n_folds, " fold(s)"),
                   "pass the rows themselves to oem_path, or use fewer columns or folds");
    if (x.rows() == 0) return FoldSums(values.n_folds, MomentSums::zero(x.cols() + 1, diagonal));
    context.begin_stage("rows", x.rows());
    FoldSums folds = x.dense() ? dense_fold_moments(*x.dense(), values, diagonal, context)
                               : sparse_fold_moments(*x.sparse(), values, diagonal, context);
    for (const MomentSums& fold : folds) check_sums(fold, x);
    return folds;
}

}  // namespace shrinkpath::detail
