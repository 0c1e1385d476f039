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

    /// Turns a point on X and Y, each less its shift, into one on the caller's data. Either shift
    /// may be empty.
    void move_intercepts(const Vector& x_shift, const Vector& y_shift, Indices& support,
                         Vector& coef) const {
        if (x_shift.isZero(0) && y_shift.isZero(0)) return;
        Indices moved;
        Vector values(coef.size() + n_predictors);
        for (Index k = 0, c = 0; k < n_predictors; ++k) {
            double intercept = y_shift.size() > 0 ? y_shift[k] : 0;
            for (; c < coef.size() && support[c] <= of(n_features, k); ++c) {
                const Index feature = support[c] - of(0, k);
                if (feature == n_features) {
                    intercept += coef[c];
                    continue;
                }
                if (x_shift.size() > 0) intercept -= coef[c] * x_shift[feature];
                values[count_of(moved)] = coef[c];
                moved.push_back(support[c]);
            }
            if (intercept == 0) continue;
            values[count_of(moved)] = intercept;
            moved.push_back(of(n_features, k));
        }
        coef = values.head(count_of(moved));
        support = std::move(moved);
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
