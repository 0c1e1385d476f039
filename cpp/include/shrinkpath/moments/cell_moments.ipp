#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/moments/cell_moments.hpp"
#include "shrinkpath/moments/dense_moments.hpp"
#include "shrinkpath/moments/sparse_moments.hpp"

namespace shrinkpath::detail {

/// Runs `pass` on slices of the rows and merges what they give, in order.
inline CellSums sum_slices(Index rows, double operations, double doubles_per_slice,
                           Context& context, const std::function<Index(Index)>& count_tasks,
                           const std::function<CellSums(Range, Context&)>& pass) {
    // Past a gigabyte of matrices, several threads share each slice and cut its triangles instead.
    constexpr double most_doubles = 1.25e8, doubles_in_cache = 5e5;
    constexpr Index least_rows = 64;
    // So they do where clearing and merging the matrices would take as long as filling them.
    constexpr double least_operations_per_double = 50;
    const double repaid = std::min(
        most_doubles, std::max(doubles_in_cache, operations / least_operations_per_double));
    const Index affordable = Index(std::max(1.0, repaid / doubles_per_slice));
    const Index slices = slices_for(context, operations, std::min(rows / least_rows, affordable));
    context.note("cross-product tasks", slices * count_tasks(threads_per_task(context, slices)));
    std::vector<CellSums> parts(slices);
    parallel_for_nested(context, slices, operations, [&](Index s, Context& own) {
        parts[s] = pass(slice_of(rows, slices, s), own);
    });
    // Neighbours are merged in pairs, so that many slices need few rounds.
    const Index n_cells = count_of(parts[0]);
    for (Index gap = 1; gap < slices; gap *= 2) {
        parallel_for(context, (slices + gap - 1) / (2 * gap) * n_cells, [&](Index task) {
            const Index s = task / n_cells * 2 * gap;
            parts[s][task % n_cells] += parts[s + gap][task % n_cells];
        });
    }
    return std::move(parts[0]);
}

inline CellSums dense_cell_moments(const DenseMatrix& x, const RowValues& values, bool diagonal,
                                   Context& context) {
    const Index p = x.cols();
    const auto sum_columns = [&](Range range) {
        const Indices columns = indices_of(range);
        const double size = double(range.size() + 2), per_row = size * (diagonal ? 4 : size);
        const auto count_tasks = [&](Index threads) {
            return diagonal ? 1 : Panel::count_tasks(p + 2, values.n_cells, threads);
        };
        return sum_slices(x.rows(), per_row * double(x.rows()), per_row * double(values.n_cells),
                          context, count_tasks, [&](Range rows, Context& own) {
                              DenseMomentPass pass(x, columns, values, diagonal, own);
                              return pass.run(rows, range.begin == 0);
                          });
    };
    constexpr Index batch = 238;  // with y and the ones, a whole number of strips
    if (!diagonal || p <= batch) return sum_columns({0, p});
    // Diagonals need no other column, so wide data goes through in batches that fit the cache.
    CellSums cells(values.n_cells, MomentSums::zero(p + 1, true));
    parallel_for(context, (p + batch - 1) / batch, 4 * double(x.rows()) * double(p), [&](Index b) {
        const Range range{b * batch, std::min(p, (b + 1) * batch)};
        const CellSums parts = sum_columns(range);
        const bool last = range.end == p;
        const Index size = range.size() + last;
        for (Index k = 0; k < values.n_cells; ++k) {
            cells[k].origin.segment(range.begin, size) = parts[k].origin.head(size);
            cells[k].offset.segment(range.begin, size) = parts[k].offset.head(size);
            cells[k].cross.middleRows(range.begin, size) = parts[k].cross.topRows(size);
            if (!last) continue;
            cells[k].weight = parts[k].weight;
            cells[k].rows = parts[k].rows;
        }
    });
    return cells;
}

inline CellSums sparse_cell_moments(const SparseMatrix& x, const RowValues& values, bool diagonal,
                                    Context& context) {
    const Index p = x.cols();
    // A scattered addition takes as long as twenty vectorised multiplications.
    constexpr double operations_per_entry = 20;
    const double operations = operations_per_entry * double(x.entries());
    const auto count_tasks = [&](Index threads) { return diagonal ? 1 : threads; };
    const auto sum = [&](const SparseMatrix& matrix) {
        const double doubles = double(values.n_cells) * double(p) * double(diagonal ? 5 : p);
        return sum_slices(
            x.rows(), operations, doubles, context, count_tasks, [&](Range rows, Context& own) {
                CellSums cells = SparseMomentPass(matrix, values, diagonal, own).run(rows);
                for (MomentSums& cell : cells) clear_rounding_noise(cell);
                return cells;
            });
    };
    CellSums cells = sum(x);
    // Centring cancels where a mean dwarfs the standard deviation. Such columns are nearly full
    // anyway, so they are shifted and summed again.
    MomentSums all;
    for (const MomentSums& cell : cells) {
        all += MomentSums{cell.weight, cell.rows, cell.origin, cell.offset, cell.squares()};
    }
    constexpr double harmless_cancellation = 100;  // two digits
    Vector shift = Vector::Zero(p);
    for (Index j = 0; j < p; ++j) {
        if (all.lost_digits(j, harmless_cancellation)) shift[j] = all.offset[j];
    }
    if ((shift.array() == 0).all() || !all.is_finite()) return cells;
    cells = sum(x.shifted(shift));
    for (MomentSums& cell : cells) cell.origin.head(p) = shift;
    return cells;
}

/// Explains sums that overflowed, underflowed or met a value that is not finite.
inline void check_sums(const MomentSums& sums, const FeatureData& x) {
    if (!sums.is_finite()) require_finite(x);
    const Vector squares = sums.squares();
    for (Index j = 0; j < sums.size(); ++j) {
        const double size = std::abs(sums.origin[j]) + std::abs(sums.offset[j]);
        const bool huge = !(squares[j] < largest_square && square(size) < largest_square);
        const bool minute = size > 0 && square(size) * largest_square < 1;
        if (huge || (minute && squares[j] * largest_square < sums.weight)) {
            fail(j < x.cols() ? "column " + x.name(j) + " of X" : "y", " is too ",
                 huge ? "large" : "small", " to be squared in double precision; rescale it");
        }
    }
}

SHRINKPATH_BODY CellSums cell_moments(const FeatureData& x, const RowValues& values, bool diagonal,
                                      Context& context) {
    require_room_for_moments(x.cols(), values.n_cells, diagonal);
    if (x.rows() == 0) return CellSums(values.n_cells, MomentSums::zero(x.cols() + 1, diagonal));
    context.begin_stage("rows", x.rows());
    CellSums cells = x.dense() ? dense_cell_moments(*x.dense(), values, diagonal, context)
                               : sparse_cell_moments(*x.sparse(), values, diagonal, context);
    for (const MomentSums& cell : cells) check_sums(cell, x);
    return cells;
}

}  // namespace shrinkpath::detail
