#pragma once

#include <functional>

#include "shrinkpath/core/memory.hpp"

// The route that a fit takes, chosen here from the sizes of its problem and nowhere else. A route
// changes the time and memory that a fit needs, and never a convex solution.
namespace shrinkpath::detail {

/// What a source can offer: sums alone, passes over its rows, or single columns as well.
enum class Access { moments, passes, columns };

struct Sizes {
    Access access = Access::columns;
    Index rows = 0, cols = 0;
    /// The stored entries of X.
    double entries = 0;
    bool is_sparse = false, is_row_major = false;
    /// Whether the rows are read in another order than they lie in.
    bool is_reordered = false;
    /// An estimate of the share of a dense X that is not 0. It reads some rows.
    std::function<double()> nonzero_share = [] { return 1.0; };
    /// An estimate of the entries of X'X for a sparse X. It reads X.
    std::function<double()> gram_entries = [] { return infinity; };
    /// The linear predictors of each row, if the source lends its columns.
    Index n_predictors = 1;
    bool is_quadratic = false, couples_rows = false, has_several_predictors = false;
    /// Whether a pass holds the linear predictors of all rows, for each of its points.
    bool holds_predictors = false;
    /// With no penalty at all, the whole of X'WX is needed whatever it costs.
    Index n_cells = 1, n_splits = 0, n_penalties = 1;

    Index n_paths() const { return (n_splits + 1) * n_penalties; }
};

struct Plan {
    /// Whether one pass for X'X replaces all work on the rows.
    bool from_moments = false;
    /// Whether X'WX is formed on its sparse pattern, and kept so in place of a model from rows.
    bool sparse_gram = false;
    /// Whether training sets are merged from the sums of cells, and not summed one by one.
    bool sums_by_cell = true;
    /// Whether a dense X is copied: as a sparse matrix, or as columns of doubles.
    bool sparse_copy = false, dense_copy = false;
    /// Whether the columns that a path keeps reading from a row-major X are cached.
    bool caches_columns = false;
    /// Whether columns outside the working set are checked by a bound, and not all read.
    bool bounds_gradient = false;
    /// Whether a ridge penalty is solved in the space of the rows.
    bool ridge_in_row_space = false;
    /// Whether the ridge paths of several outcomes come from one eigendecomposition for each set.
    bool shares_ridge = false;
    /// How many paths advance together, and share each pass over the rows.
    Index paths_per_pass = 1;
    /// How many new lambdas each path starts in a pass. With 0 it finishes one before the next.
    Index lambdas_per_pass = 0;
    /// The same for a path that has the passes to itself.
    Index lambdas_per_pass_alone = 0;
    /// Whether a search for lambda would save time.
    bool searches = false;
    /// Whether the folds of a search take their Hessians from the path on all the data.
    bool borrows_hessians = false;
    /// A quadratic model of more columns than this is kept as weighted rows, not as a matrix.
    Index most_gram_columns = std::numeric_limits<Index>::max();
    /// The largest factor of a path's solver. This one takes 200 MB.
    Index most_factored_columns = 5000;

    // Mechanisms that are always on. `bench/mechanisms.py` measures what each is worth.
    bool extrapolation = true, anderson = true, waypoints = true;
    bool cholesky = true, schur_complement = true, row_space = true;

    bool shares_passes() const { return paths_per_pass > 1 || lambdas_per_pass > 0; }
    bool models_by_rows(Index columns) const { return columns > most_gram_columns; }
};

namespace planning {

/// X'X of this many columns is quick to form and solve with, however sparse X is.
constexpr double few_columns = 2000;
/// With more, X'X must be no more than this many times the size of X.
constexpr double most_moments_per_entry = 4;
/// The share of the memory that the matrices of all cells and the paths at work may take.
constexpr double memory_share = 0.25;
/// Summing a training set and a test set by themselves takes two passes, which many small cells
/// cost too once there are this many for each split.
constexpr Index most_cells_per_split = 8;

/// From this many rows per column on, a pass costs more than solving does.
constexpr double tall_ratio = 10;
/// From this many columns per row on, most of a gradient is of columns that stay at 0.
constexpr double column_heavy_ratio = 0.5;

/// Sparse products overtake the vectorised dense ones under this share of non-zeros, and a copy
/// repays its making from this many entries on.
constexpr double most_nonzero_share = 0.08, least_entries_for_sparse_copy = 1e6;
/// Matched sets are gathered, converted and centred in every pass, unless they are so few that a
/// copy takes at most 16 MB.
constexpr double most_entries_for_dense_copy = 2e6;
/// Rows that are not in stratum order take several times as long to gather, which is worth 100 MB.
constexpr double most_entries_for_reordered_copy = 1.25e7;

/// Under this many entries X stays in the cache, and a shared pass saves nothing.
constexpr double least_entries_to_share = 5e4;
/// Paths that share passes are all alive at once, each with its p by p model.
constexpr double most_shared_model_entries = 5e7;
constexpr Index most_sharing_paths = 200;
/// The product kernels are at full speed with about this many paths' points in a pass.
constexpr Index paths_that_fill_a_pass = 5;
/// Past this many entries X comes from main memory, which hides the cost of more points.
constexpr double entries_beyond_cache = 4e6;
constexpr Index lambdas_within_cache = 2, lambdas_beyond_cache = 4;

/// A matrix of so few columns always fits the cache; one of more than the second takes too long.
constexpr double small_gram = 400, largest_gram = 3000;
/// In between it must be cheaper to multiply by than the rows are: columns per entry of a column.
constexpr double dense_gram_ratio = 0.5, sparse_gram_ratio = 1;
/// Columns of so few rows are multiplied from the cache as fast as a matrix would be.
constexpr Index short_column = 2000;

inline bool is_tall(const Sizes& sizes) {
    return double(sizes.rows) >= tall_ratio * double(sizes.cols);
}

inline bool is_column_heavy(const Sizes& sizes) {
    return double(sizes.cols) > column_heavy_ratio * double(sizes.rows);
}

inline bool sums_by_cell(const Sizes& sizes) {
    return sizes.n_cells <= most_cells_per_split * (sizes.n_splits + 1);
}

inline bool suits_dense_copy(const Sizes& sizes) {
    return sizes.couples_rows && !sizes.is_sparse &&
           sizes.entries <=
               (sizes.is_reordered ? most_entries_for_reordered_copy : most_entries_for_dense_copy);
}

inline bool suits_moments(const Sizes& sizes, Index n_matrices) {
    const double p = double(sizes.cols), bytes = 16 * double(n_matrices + 2) * p * p;
    // Several outcomes repay a wider X'X, since a product with it is one of matrices.
    const Index most_columns = (sizes.has_several_predictors ? 4 : 1) * sizes.rows;
    return sizes.is_quadratic && sizes.cols <= most_columns &&
           bytes < memory_share * memory_limit() &&
           (p <= few_columns || p * p <= most_moments_per_entry * sizes.entries);
}

/// A product with X'WX should take no longer than one with X and one with X'. Rows must be so short
/// that forming it takes only as long as a few dozen products.
constexpr double most_gram_entries_per_entry = 2.5, most_gram_density = 0.2, longest_short_row = 64;

/// Sparse rows are multiplied by this many points at once.
constexpr Index most_sparse_paths = 16;
/// The matrices and factors of all the folds may each take this many bytes, or this many for each
/// entry of X.
constexpr double bytes_of_a_batch = 1e8, batch_bytes_per_entry = 48;

inline double batch_bytes(const Sizes& sizes) {
    return std::max(bytes_of_a_batch, batch_bytes_per_entry * sizes.entries);
}

inline bool suits_sparse_gram(const Sizes& sizes) {
    const double n = double(sizes.rows), p = double(sizes.cols);
    const double alive = double(std::min(sizes.n_splits + 1, most_sparse_paths));
    return sizes.is_sparse && !sizes.couples_rows && p > small_gram &&
           p <= column_heavy_ratio * n && sizes.entries <= longest_short_row * n &&
           sizes.gram_entries() <=
               std::min({most_gram_entries_per_entry * sizes.entries, most_gram_density * p * p,
                         batch_bytes(sizes) / (sizeof(double) * alive),
                         double(std::numeric_limits<std::int32_t>::max()) / 4});
}

/// For a batch of folds, sparse products win up to this share of non-zeros. So full a copy is made
/// only if it takes under 100 MB.
constexpr double most_nonzero_share_of_batch = 0.5, most_entries_of_full_copy = 4e6;

inline bool suits_sparse_copy(const Sizes& sizes, double share) {
    const bool is_batch = sizes.n_paths() >= paths_that_fill_a_pass;
    if (is_batch && share * sizes.entries <= most_entries_of_full_copy)
        return share <= most_nonzero_share_of_batch;
    return share <= most_nonzero_share && sizes.entries >= least_entries_for_sparse_copy;
}

/// With several linear predictors: the products of a pass are at full speed with about this many.
constexpr Index predictors_that_fill_a_pass = 18;
/// Lanes form their Hessian from few sparse columns so quickly that it may be this much larger.
constexpr double gram_ratio_in_lanes = 4;

inline Plan route_of_several_predictors(const Sizes& sizes) {
    Plan plan;
    const double p = double(sizes.cols);
    const double ratio = !sizes.is_sparse  ? dense_gram_ratio
                         : p <= small_gram ? gram_ratio_in_lanes
                                           : sparse_gram_ratio;
    const double affordable = ratio * sizes.entries / p;
    plan.most_gram_columns = is_column_heavy(sizes) || (sizes.is_sparse && affordable < small_gram)
                                 ? -1
                                 : Index(std::clamp(affordable, small_gram, largest_gram));
    // Lanes, and models from rows, leave a batch nothing to share.
    if (!sizes.is_sparse && is_tall(sizes) && sizes.entries > least_entries_to_share &&
        !plan.models_by_rows((sizes.cols + 1) * sizes.n_predictors)) {
        plan.paths_per_pass =
            std::clamp(predictors_that_fill_a_pass / sizes.n_predictors, Index(1), sizes.n_paths());
    }
    return plan;
}

inline Index lambdas_of_few_paths(const Sizes& sizes) {
    return sizes.entries > entries_beyond_cache ? lambdas_beyond_cache : lambdas_within_cache;
}

/// A search needs enough folds to send some ahead, and keeps them all in memory. It saves nothing
/// where the first pass takes most of the time, or where the whole call takes a moment.
inline bool suits_search(const Sizes& sizes, bool from_moments) {
    constexpr Index least_splits = 5, most_splits = 20, least_moment_columns = 50;
    constexpr double most_moment_rows = 1e5, least_entries = 1e4;
    if (sizes.n_splits < least_splits || sizes.n_splits > most_splits) return false;
    return from_moments ? sizes.cols * sizes.n_predictors >= least_moment_columns &&
                              sizes.entries <= most_moment_rows * double(sizes.cols)
                        : double(sizes.rows) * double(sizes.cols) >= least_entries;
}

inline Index lambdas_per_pass(const Sizes& sizes) {
    const Index paths = sizes.n_paths();
    const double p = double(sizes.cols);
    if (sizes.entries <= least_entries_to_share || paths > most_sharing_paths ||
        double(paths) * p * p >= most_shared_model_entries) {
        return 0;
    }
    return paths >= paths_that_fill_a_pass ? 1 : lambdas_of_few_paths(sizes);
}

/// The most columns of a model that is cheaper as a matrix than as rows with so many entries each.
inline Index most_gram_columns(double entries_per_column, bool is_sparse) {
    const double ratio = is_sparse ? sparse_gram_ratio : dense_gram_ratio;
    return Index(std::clamp(ratio * entries_per_column, small_gram, largest_gram));
}

/// Each pass reads a file or a query, so it serves every path.
inline Plan route_of_chunks(const Sizes& sizes) {
    Plan plan;
    plan.lambdas_per_pass = lambdas_beyond_cache;
    plan.paths_per_pass = sizes.n_paths();
    return plan;
}

inline Plan route_of_moments() {
    Plan plan;
    plan.from_moments = true;
    return plan;
}

/// For wide data, and for linear models whose X'X would be too large. Each path reads the columns
/// that it needs by itself.
inline Plan route_of_columns(const Sizes& sizes, bool has_sparse_gram) {
    Plan plan;
    plan.sparse_gram = has_sparse_gram;
    plan.bounds_gradient = is_column_heavy(sizes);
    plan.caches_columns = is_column_heavy(sizes) && sizes.is_row_major && !suits_dense_copy(sizes);
    plan.most_gram_columns =
        sizes.is_quadratic || sizes.rows <= short_column
            ? -1
            : most_gram_columns(sizes.entries / double(sizes.cols), sizes.is_sparse);
    return plan;
}

/// Folds are the lanes of one sparse product. A dense X, of which a `share` is not 0, is copied.
inline Plan route_of_sparse_rows(const Sizes& sizes, double share, bool has_sparse_gram) {
    Plan plan;
    const double p = double(sizes.cols);
    plan.sparse_copy = !sizes.is_sparse;
    plan.sparse_gram =
        has_sparse_gram || (!sizes.couples_rows && p <= small_gram && sizes.n_penalties > 0);
    plan.most_gram_columns =
        most_gram_columns(plan.sparse_gram ? 0 : share * sizes.entries / std::max(p, 1.0), true);
    // A model from rows spends its time on products of its own, which a batch would not share.
    if ((plan.sparse_gram || !plan.models_by_rows(sizes.cols)) && sizes.n_paths() > 2) {
        const Index alive = std::min(most_sparse_paths, sizes.n_paths());
        // With fewer rows for each column the solves take most of the time. Folds that took turns
        // would push each other's large factors out of the cache.
        constexpr double least_rows_per_column = 16;
        if (p <= small_gram || !plan.sparse_gram || double(sizes.rows) >= least_rows_per_column * p)
            plan.paths_per_pass = alive;
        const double triangle = batch_bytes(sizes) / double(sizeof(double) * alive);
        plan.most_factored_columns =
            std::min(plan.most_factored_columns, Index(std::sqrt(2 * triangle)));
    }
    return plan;
}

/// On tall data, all paths and several lambdas of each share a pass.
inline Plan route_of_dense_rows(const Sizes& sizes) {
    Plan plan;
    plan.most_gram_columns =
        most_gram_columns(sizes.entries / std::max(double(sizes.cols), 1.0), false);
    const Index lambdas = is_tall(sizes) ? lambdas_per_pass(sizes) : 0;
    if (lambdas == 0) return plan;
    const bool is_large_batch = sizes.holds_predictors && sizes.n_paths() >= paths_that_fill_a_pass;
    plan.paths_per_pass =
        is_large_batch ? std::min(sizes.n_paths(), most_sparse_paths) : sizes.n_paths();
    plan.lambdas_per_pass = is_large_batch ? 0 : lambdas;
    plan.lambdas_per_pass_alone = lambdas_of_few_paths(sizes);
    return plan;
}

/// A step in the space of the rows must be quicker than one on X, and the rows' kernel must repay
/// itself within a path.
inline bool suits_row_space(const Sizes& sizes) {
    constexpr double cost_of_sparse_product = 6, least_gain = 2, passes_of_a_path = 5000;
    const double n = double(sizes.rows), p = double(sizes.cols);
    const double pass = (sizes.is_sparse ? cost_of_sparse_product : 1) * sizes.entries;
    return !sizes.has_several_predictors && n <= largest_gram && p >= least_gain * n &&
           least_gain * n * n <= pass && n * n * p <= passes_of_a_path * pass;
}

/// An eigendecomposition must be repaid by the outcomes that share it. It is of X'X if the `plan`
/// has that, and otherwise of the rows' kernel.
inline bool suits_shared_ridge(const Sizes& sizes, const Plan& plan, Index n_outcomes,
                               Index n_splits) {
    constexpr double size_per_outcome = 100, matrices_of_a_set = 3, copies_of_x = 8;
    const double n = double(sizes.rows), p = double(sizes.cols), count = double(n_outcomes);
    const double size = plan.from_moments ? p : n;
    const double doubles =
        matrices_of_a_set * double(n_splits + 1) * size * (size + count) + copies_of_x * size * p;
    return size <= std::min({p, largest_gram, size_per_outcome * count}) &&
           sizeof(double) * doubles < memory_share * memory_limit();
}

/// How many outcomes can be fitted at once, each with its own copies of every set's X'X.
inline double most_outcomes_at_once(const Sizes& sizes, Index n_splits) {
    constexpr double matrices_of_a_set = 4;
    return memory_share * memory_limit() /
           (sizeof(double) * matrices_of_a_set * double(n_splits + 1) * square(double(sizes.cols)));
}

/// A joint linear model never forms the Gram matrix of all its outcomes' columns.
inline Plan route_of_joint_outcomes(const Sizes& sizes, Index n_matrices) {
    Plan plan;
    plan.from_moments = suits_moments(sizes, n_matrices);
    plan.most_gram_columns = -1;
    return plan;
}

inline Plan route_in_memory(const Sizes& sizes) {
    const Index n_matrices = sums_by_cell(sizes) ? sizes.n_cells : 2 * sizes.n_splits;
    if (sizes.has_several_predictors)
        return sizes.is_quadratic ? route_of_joint_outcomes(sizes, n_matrices)
                                  : route_of_several_predictors(sizes);
    const bool has_sparse_gram = sizes.n_penalties > 0 && suits_sparse_gram(sizes);
    if (sizes.n_penalties == 0 ? sizes.is_quadratic
                               : !has_sparse_gram && suits_moments(sizes, n_matrices))
        return route_of_moments();
    if (sizes.is_quadratic || is_column_heavy(sizes))
        return route_of_columns(sizes, has_sparse_gram);
    if (sizes.is_sparse) return route_of_sparse_rows(sizes, 1, has_sparse_gram);
    const bool may_copy = is_tall(sizes) && !sizes.couples_rows &&
                          sizes.entries > least_entries_to_share &&
                          sizes.rows <= std::numeric_limits<std::int32_t>::max();
    const double share = may_copy ? sizes.nonzero_share() : 1;
    return suits_sparse_copy(sizes, share) ? route_of_sparse_rows(sizes, share, false)
                                           : route_of_dense_rows(sizes);
}

}  // namespace planning

inline Plan make_plan(const Sizes& sizes) {
    using namespace planning;
    if (sizes.access != Access::columns)
        return sizes.is_quadratic ? route_of_moments() : route_of_chunks(sizes);
    // These hold on every route.
    Plan plan = route_in_memory(sizes);
    plan.sums_by_cell = sums_by_cell(sizes);
    plan.dense_copy = !plan.from_moments && suits_dense_copy(sizes);
    plan.ridge_in_row_space = suits_row_space(sizes);
    plan.searches = suits_search(sizes, plan.from_moments);
    plan.borrows_hessians = is_tall(sizes) && double(sizes.cols) <= small_gram;
    return plan;
}

}  // namespace shrinkpath::detail
