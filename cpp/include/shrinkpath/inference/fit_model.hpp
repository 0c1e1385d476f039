#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/results/fit.hpp"

namespace shrinkpath::detail {

/// What an unpenalised fit is asked for, whatever the source. The constructor checks all that needs
/// no data.
struct FitModel {
    /// `options` has the fields that `FitOptions` and `GlmOptions` share.
    template <class Options>
    FitModel(Family its_kind, std::optional<double> power, bool has_intercept, bool by_cluster,
             const Options& options)
        : execution(options),
          kind(its_kind),
          family(make_family(kind, power)),
          intercept(has_intercept && family->traits.has_intercept),
          has_clusters(by_cluster),
          has_sandwich(by_cluster || options.robust),
          firth(options.firth),
          estimates_dispersion(options.dispersion == Dispersion::pearson ||
                               family->traits.has_dispersion),
          profiles(options.intervals == Intervals::profile ||
                   (options.intervals == Intervals::automatic && firth && !has_sandwich)),
          level(options.level) {
        critical_value(level, infinity);
        require(!firth || !family->traits.has_dispersion,
                "firth is for binomial and Poisson models, not for a ", family->traits.keyword,
                " one");
        require(!profiles || !has_sandwich,
                "profile intervals come from the likelihood, so they cannot be robust; leave out "
                "cluster and robust, or use Wald's intervals");
    }

    Execution execution;
    Family kind;
    SharedFamily family;
    bool intercept, has_clusters, has_sandwich, firth, estimates_dispersion, profiles;
    double level;
};

}  // namespace shrinkpath::detail
