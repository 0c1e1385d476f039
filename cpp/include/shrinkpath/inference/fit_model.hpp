#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/inference/error_model.hpp"
#include "shrinkpath/inference/terms.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/results/fit.hpp"

namespace shrinkpath::detail {

/// What an unpenalised fit is asked for, whatever the source. The constructor checks all that needs
/// no data.
struct FitModel {
    /// `options` has the fields that `FitOptions` and `GlmOptions` share.
    template <class Options>
    FitModel(SharedFamily its_family, bool has_intercept, bool by_cluster, const Options& options)
        : execution(options),
          family(std::move(its_family)),
          intercept(has_intercept && family->traits.has_intercept),
          errors{options.weight_type, options.dispersion, options.small_sample, options.robust,
                 by_cluster},
          firth(options.firth),
          profiles(
              options.intervals == Intervals::profile ||
              (options.intervals == Intervals::automatic && firth && !errors.asks_for_sandwich())),
          level(options.level),
          terms{options.terms, options.factors} {
        require(!family->traits.has_several_predictors || family->traits.compares_predictors, "a ",
                family->traits.keyword,
                " model has only penalised paths; use oem_path or xval_oem");
        critical_value(level, infinity);
        const FamilyTraits& traits = family->traits;
        require(!firth || !(traits.has_dispersion || traits.estimates_parameter ||
                            traits.has_several_predictors),
                "firth is for binomial and Poisson models, not for a ", family->traits.keyword,
                " one");
        require(!traits.has_several_predictors || options.dispersion != Dispersion::pearson, "a ",
                traits.keyword, " model has no dispersion; use robust or cluster");
        require(!firth || !family->traits.absorbs,
                "firth cannot be used with absorbed factors; with a single one, make it the strata "
                "of clogit_fit");
        require(!profiles || !errors.asks_for_sandwich(),
                "profile intervals come from the likelihood, so they cannot be robust; leave out "
                "cluster, robust and sampling weights, or use Wald's intervals");
    }

    Execution execution;
    SharedFamily family;
    bool intercept;
    ErrorOptions errors;
    bool firth, profiles;
    double level;
    Terms terms;
};

}  // namespace shrinkpath::detail
