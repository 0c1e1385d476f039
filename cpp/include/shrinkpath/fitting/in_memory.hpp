#pragma once

#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/sources/memory_source.hpp"

// Fits, paths and cross-validations of rows in memory, with or without strata.
namespace shrinkpath::detail {

/// `cluster` has a label for each row, or is empty. So has the `second` way to cluster them.
std::unique_ptr<MemorySource> clustered_source(const GivenRows& rows, const Labels& cluster,
                                               const ResponseFamily& family,
                                               const Labels& second = {});

std::vector<Path> paths_in_memory(const GivenRows& rows, const PathModel& model);

/// Each row's fold, or -1 in a stratum that is not used. Whole strata are dealt, and other rows
/// class by class where there are classes. Absorbed factors can make the folds fewer.
Labels folds_of_rows(const OrderedRows& rows, Index n_rows, const FamilyTraits& family,
                     const FoldOptions& folding, Index& n_folds);

inline void require_both_parts(bool has_held_out_rows, bool has_training_rows) {
    require(has_held_out_rows, "holdout is false in every row in use, so the test set is empty");
    require(has_training_rows, "holdout is true in every row in use, so the training set is empty");
}

/// How some rows are cut into training and test sets.
struct Division {
    Resampling resampling = {};
    /// Each row's fold, unless the sets are a hold-out or given splits, and each row's cell.
    Labels folds = {};
    std::shared_ptr<const Codes> cells = std::make_shared<const Codes>();

    void apply_to(MemorySource& source) const;
};

Division divide_rows(const OrderedRows& rows, Index n_rows, const FamilyTraits& family,
                     const FoldOptions& folding);

/// The `model`, with a `Pilot`'s estimate of the parameter that it lacks. Without splits in the
/// `division`, that has the default folds.
PathModel with_estimated_parameter(const GivenRows& rows, PathModel model, Division division);

std::vector<CrossValidation> validations_in_memory(const GivenRows& rows, const PathModel& model,
                                                   const FoldOptions& folding);

}  // namespace shrinkpath::detail
