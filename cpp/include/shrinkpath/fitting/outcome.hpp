#pragma once

#include "shrinkpath/fitting/lambda_search.hpp"
#include "shrinkpath/path/record.hpp"
#include "shrinkpath/results/held_out.hpp"
#include "shrinkpath/results/path.hpp"
#include "shrinkpath/sources/source.hpp"

// From the records of a call's paths to the results that its caller sees.
namespace shrinkpath::detail {

DataCounts counts_of(const TrainingSet& set, const StrataCounts& strata);

/// What the fits of one call give: a path per penalty, and held-out scores if there are splits.
struct Outcome {
    /// The records point to it.
    SharedFamily family;
    std::vector<PenaltyChoice> penalties;
    Measure measure;
    bool keeps_coef_sparse;
    StrataCounts strata = {};
    std::vector<PenaltyRecords> records = {};
    std::vector<Thresholds> thresholds = {};
    /// Per penalty, splits by lambdas: each test set's score times its weight.
    std::vector<Matrix> totals = {};
    std::vector<std::optional<LambdaSearch>> searches = {};
    Vector test_weights = {};
    std::vector<CellSet> tests = {};
    /// Whether a cross-validation keeps its splits' points only at the best lambda.
    bool keeps_only_best = false;

    /// Replaces each penalty by one for each of the `shares`, with their records and scores.
    void relax(const std::vector<double>& shares,
               const std::function<std::vector<PenaltyRecords>(const PenaltyRecords&)>& relaxed,
               const std::function<std::vector<Matrix>(const Indices&, const SplitPoints&)>& score);

    std::vector<Path> paths() const;

    /// `folds` and `cells` have each row's, or are empty. The splits' points move into the results.
    /// `refit` gives a penalty's way to fit its folds again, which it needs if it lacks points.
    std::vector<CrossValidation> validations(
        Labels folds = {}, std::shared_ptr<const Codes> cells = std::make_shared<const Codes>(),
        const std::function<HeldOutFits::Refit(Index)>& refit = {});

  private:
    /// Also tells `cv` what went wrong in them.
    HeldOutFits take_splits(Index k, std::shared_ptr<const Codes> cells, CrossValidation& cv);
    /// `HeldOutFits::best_terms`, from point `best` of penalty k.
    double size_of_terms(Index k, Index best) const;
};

}  // namespace shrinkpath::detail
