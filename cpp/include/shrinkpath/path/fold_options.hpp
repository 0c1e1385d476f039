#pragma once

#include "shrinkpath/families/measure.hpp"
#include "shrinkpath/folds/resampling.hpp"

namespace shrinkpath {

/// `full` solves every fold at every lambda. `automatic` solves only those that the choice of
/// lambda needs, where that is safe and saves time, and estimates the other scores.
enum class Search { automatic, full };

/// How rows (or strata) are divided into folds and scored.
struct FoldOptions {
    Index n_folds = 10;
    std::uint64_t seed = 0;
    /// A label per row. Each cluster is dealt whole into a fold.
    Labels cluster;
    /// A label per row, instead of dealing.
    Labels folds;
    /// By default the squared error, or for the other families the deviance.
    std::optional<Measure> measure;
    /// Training and test sets, instead of folds. They may overlap or leave rows out.
    std::vector<Split> splits = {};
    /// A penalty's path ends after so many points in a row that score worse than its best.
    std::optional<Index> patience = std::nullopt;
    /// Per row, instead of folds: whether it is scored, and not trained on.
    Flags holdout = {};
    Search search = Search::automatic;
};

}  // namespace shrinkpath
