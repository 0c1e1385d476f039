#pragma once

#include "shrinkpath/results/fit.hpp"

namespace shrinkpath::detail {

/// What the tests and curves of a Cox fit need of it.
struct CoxSolution {
    Family family;
    const Coefficients& coefficients;
    WeightType weight_type;
    bool has_sandwich;
};

/// For errors that must be over the fit's own clusters.
inline CoxSolution solution_with_clusters(const Fit& fit, const Labels& cluster) {
    require(fit.n_second_clusters == 0,
            "the fit has two-way clusters, and the errors of its curves allow for one way");
    require((fit.n_clusters > 0) == (cluster.size() > 0),
            fit.n_clusters > 0 ? "the fit has clusters, so pass cluster again"
                               : "cluster applies only to a model that was fitted with it");
    return {fit.family, fit.detail_data, fit.weight_type, fit.has_sandwich};
}

}  // namespace shrinkpath::detail
