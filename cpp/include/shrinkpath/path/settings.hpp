#pragma once

#include "shrinkpath/matrices/features.hpp"
#include "shrinkpath/path/options.hpp"

namespace shrinkpath::detail {

/// Ends a path once `count` terms have entered it.
struct TermLimit {
    /// Each column's term, or -1 for a column that does not count.
    std::vector<std::int32_t> term_of;
    Index count;
};

/// What all the paths of one call share.
struct Settings {
    const PathOptions& options;
    Solver solver = Solver::automatic;
    Hessian hessian = Hessian::automatic;
    ColumnNames name = {};
    Plan plan = {};
    /// With it, each training set has a grid of its own, and no test set is scored.
    const TermLimit* term_limit = nullptr;
    /// Whether the folds of convex penalties fit only what a `LambdaSearch` asks for.
    bool searches = false;
};

}  // namespace shrinkpath::detail
