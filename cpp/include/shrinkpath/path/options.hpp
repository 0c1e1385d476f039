#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/penalty/options.hpp"
#include "shrinkpath/solver/solver.hpp"

namespace shrinkpath {

/// When a fit computes its curvature: at every step (`full`), once from the family's bound, such as
/// the binomial's 1/4 (`upper_bound`), or whenever that saves time. The solutions are the same.
enum class Hessian { automatic, full, upper_bound };

/// The options of every path. Empty vectors and unset values take their defaults.
struct PathOptions : PenaltyOptions, Execution {
    /// Per row.
    Vector weights, offset;

    /// Fitted in decreasing order. By default a grid is generated from the next four.
    Vector lambdas;
    Index n_lambdas = 100;
    std::optional<double> lambda_min_ratio;
    Index linear_steps = 0;
    std::optional<double> max_dev_ratio;

    bool standardize = true;
    /// The largest `kkt` at which a point has converged.
    double tol = 1e-7;
    /// The most iterations at one lambda.
    Index max_iter = 100000;
    /// Whether the strong rule screens columns. It changes the speed and not a convex solution.
    bool screening = true;
    /// The path ends before its first point with more non-zero coefficients than this.
    std::optional<Index> max_nonzero = std::nullopt;
    /// Columns that `standardize` leaves as they are, such as dummies.
    Indices unscaled_columns = {};
    /// In place of `l1_ratio`, for the calls that take a list of penalties: each penalty that reads
    /// it is fitted with every one of these in turn.
    std::vector<double> l1_ratios = {};
    /// What an error calls each class of a multinomial y, or each outcome. By default it is its
    /// number.
    std::vector<std::string> class_names = {};
    /// The share, in each point, of the unpenalised refit of its support. With several, a call that
    /// takes a list of penalties gives a result for each in turn.
    std::vector<double> relax = {};
};

namespace detail {

constexpr Index most_lambdas = 100000;
/// The numbers that a path keeps for each lambda, besides its coefficients.
constexpr Index figures_per_point = 16;

/// The most points that a path can have.
inline Index grid_length(const PathOptions& options) {
    return options.lambdas.size() > 0 ? options.lambdas.size() : options.n_lambdas;
}

/// For the calls that return a single result.
inline std::vector<PenaltyKind> only_penalty(const PathOptions& options) {
    require(options.l1_ratios.empty(), "l1_ratios needs a call that takes a list of penalties");
    require(options.relax.size() <= 1,
            "several shares in relax need a call that takes a list of penalties");
    return {chosen_penalty(options)};
}

inline bool is_relaxed(const PathOptions& options) {
    return std::any_of(options.relax.begin(), options.relax.end(),
                       [](double share) { return share > 0; });
}

inline void check_relax(const PathOptions& options, const std::vector<PenaltyKind>& kinds) {
    for (const double share : options.relax) {
        require(share >= 0 && share <= 1, "relax must be between 0 and 1, not ", share);
        require(std::count(options.relax.begin(), options.relax.end(), share) == 1, "relax lists ",
                share, " twice");
    }
    for (const PenaltyChoice& choice : each_penalty(kinds, options.l1_ratios)) {
        require(!is_relaxed(options) || l1_ratio_of(choice, options) > 0,
                "relax refits the columns that a penalty selects, and ridge selects them all; use "
                "the lasso, or an l1_ratio above 0");
    }
}

inline void check_path_options(const PathOptions& options, const std::vector<PenaltyKind>& kinds,
                               Index p) {
    check_penalties(options, kinds, p);
    require(!options.l1_ratio || options.l1_ratios.empty(), "set l1_ratio or l1_ratios, not both");
    for (const double ratio : options.l1_ratios) {
        PenaltyOptions one = options;
        one.l1_ratio = ratio;
        check_penalties(one, kinds, p);
        require(std::count(options.l1_ratios.begin(), options.l1_ratios.end(), ratio) == 1,
                "l1_ratio lists ", ratio, " twice");
    }
    check_relax(options, kinds);
    for (const Index j : options.unscaled_columns)
        require(j >= 0 && j < p, "there is no column ", j, " to leave unscaled");
    const Index count = grid_length(options);
    require(count >= 1, "n_lambdas must be at least 1, not ", count);
    require_memory(double(count) * double(p + figures_per_point) * double(kinds.size()),
                   join("a path of ", count, " lambdas on ", p, " columns"),
                   "lower n_lambdas, and interpolate with coef_at");
    require(count <= most_lambdas, "n_lambdas can be at most ", most_lambdas, ", not ", count,
            "; interpolate with coef_at");
    require((options.lambdas.array() >= 0 && options.lambdas.array() < infinity).all(),
            "lambdas must be finite and not negative");
    const double ratio = options.lambda_min_ratio.value_or(0.5);
    require(ratio > 0 && ratio < 1, "lambda_min_ratio must be above 0 and below 1, not ", ratio);
    require(
        options.linear_steps >= 0 && (options.linear_steps < count || options.lambdas.size() > 0),
        "linear_steps must be between 0 and n_lambdas - 1 = ", count - 1, ", not ",
        options.linear_steps);
    const double stop = options.max_dev_ratio.value_or(1);
    require(stop > 0 && stop <= 1, "max_dev_ratio must be above 0 and at most 1, not ", stop);
    require(options.tol > 0 && options.tol < 1, "tol must be above 0 and below 1, not ",
            options.tol);
    require(options.max_iter >= 1, "max_iter must be at least 1, not ", options.max_iter);
    require(options.max_nonzero.value_or(0) >= 0, "max_nonzero must be at least 0, not ",
            options.max_nonzero.value_or(0));
}

}  // namespace detail
}  // namespace shrinkpath
