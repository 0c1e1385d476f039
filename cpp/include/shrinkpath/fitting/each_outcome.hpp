#pragma once

#include "shrinkpath/fitting/in_memory.hpp"

// Paths for each of several outcomes, on the same rows and folds. Linear models share the first
// pass, and ridge its decompositions too.
namespace shrinkpath::detail {

/// Per outcome, a result for each penalty.
template <class Result>
using ByOutcome = std::vector<std::vector<Result>>;

/// The outcomes are the columns of the response. A family that takes them all gives one entry.
ByOutcome<Path> paths_of_each(const GivenRows& rows, const PathModel& model);

/// Only the first result has the `folds`, which are those of all.
ByOutcome<CrossValidation> validations_of_each(const GivenRows& rows, const PathModel& model,
                                               const FoldOptions& folding);

/// The same for a linear model, from the whole moments of each cell.
ByOutcome<Path> paths_of_sums(std::vector<RowSummary> cells, ColumnNames names,
                              const PathModel& model);

ByOutcome<CrossValidation> validations_of_sums(std::vector<RowSummary> cells, ColumnNames names,
                                               const PathModel& model, Resampling resampling);

}  // namespace shrinkpath::detail
