#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// How a path sees a model with K linear predictors: as one without an intercept, whose design is
/// the Kronecker product I (x) [X 1]. Its columns are those of [X 1] for the first predictor, then
/// those for the second, and so on.
struct KroneckerColumns {
    Index n_features, n_predictors;

    Index count() const { return (n_features + 1) * n_predictors; }
    Index of(Index feature, Index k) const { return k * (n_features + 1) + feature; }
    Index predictor_of(Index column) const { return column / (n_features + 1); }
    /// It is `n_features` for an intercept.
    Index feature_of(Index column) const { return column % (n_features + 1); }
    bool is_intercept(Index column) const { return feature_of(column) == n_features; }

    /// The columns of X behind some columns, each once, in the order in which they first come.
    Indices features_of(const Indices& columns) const {
        Flags is_seen = Flags::Zero(n_features);
        Indices features;
        for (const Index column : columns) {
            if (!is_intercept(column) && !std::exchange(is_seen[feature_of(column)], true))
                features.push_back(feature_of(column));
        }
        return features;
    }

    /// A value per column, from those of X and one for the intercepts.
    template <class Values>
    Values for_all_predictors(const Values& values, typename Values::Scalar of_intercepts) const {
        Values one(n_features + 1);
        one << values, of_intercepts;
        return one.replicate(n_predictors, 1);
    }
};

}  // namespace shrinkpath::detail
