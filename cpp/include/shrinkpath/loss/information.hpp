#pragma once

#include "shrinkpath/core/types.hpp"

// What standard errors need of the rows at one point: on its columns, and then the column of ones.
namespace shrinkpath::detail {

/// What the sandwich covariance takes to be independent. A row or stratum of weight v is v `units`,
/// but one of the `weighted_units`, as a proportion of v trials is.
enum class Sandwich { none, units, weighted_units, clusters };

struct InformationWanted {
    Sandwich sandwich = Sandwich::none;
    bool pearson = false;
};

struct Information {
    /// Minus the expected Hessian of the weighted log-likelihood.
    Matrix hessian;
    /// The sum of the units' outer products of their scores, or the scores of each cluster.
    Matrix score_products, cluster_scores;
    double pearson = 0;
};

}  // namespace shrinkpath::detail
