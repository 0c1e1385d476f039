#pragma once

#include "shrinkpath/fitting/outcome.hpp"
#include "shrinkpath/path/cross_validation.hpp"
#include "shrinkpath/path/settings.hpp"

// The one fit of a source, a family and a resampling, behind every call that returns paths.
namespace shrinkpath::detail {

/// What to fit, whatever the source. The constructor checks all that needs no data but its width.
struct PathModel {
    PathModel(SharedFamily its_family, const std::vector<PenaltyKind>& kinds, Settings its_settings,
              bool has_intercept, const FoldOptions& folding, Index p)
        : family(std::move(its_family)),
          penalties(each_penalty(kinds, its_settings.options.l1_ratios)),
          settings(std::move(its_settings)),
          intercept(has_intercept && family->traits.has_intercept),
          measure(chosen_measure(folding.measure, *family)),
          patience(folding.patience),
          search(folding.search) {
        const PathOptions& options = settings.options;
        require(!options.penalty || (kinds.size() == 1 && kinds[0] == *options.penalty),
                "pass a list of penalties or set options.penalty, not both");
        require(p > 0, "X has no columns");
        check_patience(patience);
        check_path_options(options, kinds, p);
        require(
            settings.hessian != Hessian::upper_bound || family->traits.curvature_bound < infinity,
            "hessian cannot be upper_bound, since the curvature of a ", family->traits.keyword,
            " loss has no bound");
    }

    /// The same under other options, which are not checked.
    PathModel(const PathModel& other, const PathOptions& options)
        : family(other.family),
          penalties(other.penalties),
          settings{options, other.settings.solver, other.settings.hessian},
          intercept(other.intercept),
          measure(other.measure),
          search(other.search) {}

    SharedFamily family;
    std::vector<PenaltyChoice> penalties;
    Settings settings;
    bool intercept;
    Measure measure;
    std::optional<Index> patience;
    Search search;
    /// Whether a path's `coef` stays empty, and its non-zeros are in `detail_data`.
    bool keeps_coef_sparse = false;
    /// A fit whose paths no caller sees has no use for them.
    bool wants_thresholds = true;
};

Plan plan_for(Sizes sizes, const ResponseFamily& family, const Resampling& resampling,
              Index n_penalties);

void require_strata(const StrataCounts& strata, const ResponseFamily& family);

Centring choose_centring(const SplitSummaries& summaries, const RowSummary& all,
                         const ResponseFamily& family, bool intercept);

inline void require_room_for_curvatures(Index p, Index n_paths) {
    require_memory(4 * double(n_paths) * square(double(p)),
                   join("the curvature of ", p, " columns"),
                   "load the data into memory, or use fewer columns or folds");
}

/// The weight of each test set, which its score is averaged over.
Vector weigh_test_sets(const SplitSummaries& summaries, const FamilyTraits& family);

/// One that was made for several outcomes, and has kept every set.
struct FirstPass {
    const Plan& plan;
    const SplitSummaries& summaries;
    Index outcome;
};

Outcome fit_paths(Source& source, const PathModel& model, const Resampling& resampling,
                  const FirstPass* known = nullptr);

}  // namespace shrinkpath::detail
