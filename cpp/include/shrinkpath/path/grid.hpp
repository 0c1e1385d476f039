#pragma once

#include "shrinkpath/path/null_model.hpp"

namespace shrinkpath::detail {

/// `count` values from `first` to `last`, geometric but for the first `linear_steps` steps.
inline Vector spaced_grid(double first, double last, Index count, Index linear_steps) {
    Vector grid = Vector::Constant(count, first);
    const double steps = double(count - 1);
    for (Index l = 1; l < count; ++l) {
        const double share = double(l) / steps;
        grid[l] = l <= linear_steps ? first * (1 - share) + last * share
                                    : grid[linear_steps] *
                                          std::pow(last / first, double(l - linear_steps) / steps);
    }
    return grid;
}

/// The smallest lambda at which the null model is the solution; infinite for pure ridge.
inline double lambda_max(const Problem& problem, const NullModel& null) {
    if (null.has_nothing_to_fit()) return 0;
    const double l1_ratio = problem.penalty->l1_ratio();
    return l1_ratio > 0 ? null.largest_entry / l1_ratio : infinity;
}

/// Pure ridge starts where it shrinks every coefficient a thousandfold.
constexpr double first_ridge_shrinkage = 1000;
/// The default `lambda_min_ratio` and `max_dev_ratio` stop early where they must: wide data, and
/// classes, can be fitted perfectly, and nothing is learnt near that.
constexpr double usual_lambda_ratio = 1e-4, wide_lambda_ratio = 1e-2;
constexpr double dev_ratio_of_classes = 0.99, dev_ratio_of_wide_data = 0.999;

/// The given lambdas, or a grid from `first` to `lambda_min_ratio` times `last_over_ratio`. Beyond
/// `grid_length`, it has the lambdas to which a cross-validation may go on.
inline Vector grid_from(double first, double last_over_ratio, const TrainingSet& set,
                        const PathOptions& options) {
    if (options.lambdas.size() > 0) {
        Vector grid = options.lambdas;
        std::sort(grid.begin(), grid.end(), std::greater<>());
        return grid;
    }
    require(first > 0 && first < infinity, "the grid of lambdas cannot start at ", first,
            "; check l1_ratio and penalty_factor, or pass lambdas");
    const double ratio =
        options.lambda_min_ratio.value_or(is_wide(set) ? wide_lambda_ratio : usual_lambda_ratio);
    Vector grid =
        spaced_grid(first, ratio * last_over_ratio, options.n_lambdas, options.linear_steps);
    const Index count = grid.size();
    if (options.lambda_min_ratio || count < 2) return grid;
    grid.conservativeResize(2 * count);
    for (Index l = count; l < 2 * count; ++l)
        grid[l] = grid[l - 1] * (grid[count - 1] / grid[count - 2]);
    return grid;
}

inline Vector make_grid(const Problem& problem, const NullModel& null) {
    const double l1_ratio = problem.penalty->l1_ratio();
    double first =
        l1_ratio > 0 ? lambda_max(problem, null) : first_ridge_shrinkage * null.most_curvature;
    if (null.has_nothing_to_fit()) first = 1;
    // A ridge part must get small beside the curvature, however large the first lambda is.
    const double last_over_ratio =
        l1_ratio < 1 ? std::min(first, null.least_curvature / problem.penalty->ridge_share())
                     : first;
    return grid_from(first, last_over_ratio, problem.set(), problem.options());
}

/// The share of deviance explained at which a generated path ends.
inline double stopping_ratio(const TrainingSet& set, const PathOptions& options) {
    const double usual = set.family->traits.can_saturate ? dev_ratio_of_classes
                         : is_wide(set)                  ? dev_ratio_of_wide_data
                                                         : infinity;
    return options.max_dev_ratio.value_or(usual);
}

}  // namespace shrinkpath::detail
