#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/matrices/kronecker_columns.hpp"

namespace shrinkpath::detail {

/// What is known of the rows that one path is fitted on.
struct TrainingSet {
    const ResponseFamily* family = nullptr;
    /// Its place among the splits, or -1 for all the data.
    Index split = -1;
    CellSet rows;
    Index n_rows = 0;
    /// The loss's divisor, and the sample size of the information criteria.
    double weight = 0, sample_size = 0;
    double loss_scale = 1;
    bool knows_deviance = true;

    /// Whether the model has an intercept, and whether the solver must find it.
    bool has_intercept = false, solves_intercept = false;
    double start_intercept = 0;
    /// What was taken off y and the columns before the loss saw them.
    double response_shift = 0;
    Vector shift;
    /// The means of the shifted columns, and their standard deviations (0 for a constant).
    Vector center, sd;
    /// The same of y less the offset, for a quadratic loss.
    double sd_of_y = 0;

    /// With several, the columns here are those of `layout()`.
    Index n_predictors = 1;

    Index cols() const { return sd.size(); }
    KroneckerColumns layout() const { return {cols() / n_predictors - 1, n_predictors}; }
    Index n_features() const { return n_predictors > 1 ? layout().n_features : cols(); }
    /// Of some columns, those of X.
    Indices features_of(const Indices& columns) const {
        return n_predictors > 1 ? layout().features_of(columns) : columns;
    }
    Index count_coefficients(const Indices& columns) const {
        return std::count_if(columns.begin(), columns.end(), [&](Index j) {
            return n_predictors == 1 || !layout().is_intercept(j);
        });
    }
    /// Those of the columns that are intercepts, which only several predictors have.
    Indices intercept_columns() const {
        Indices columns;
        for (Index k = 0; n_predictors > 1 && k < n_predictors; ++k)
            columns.push_back(layout().of(n_features(), k));
        return columns;
    }

    /// The same rows, on the columns of a model with so many linear predictors.
    TrainingSet with_predictors(Index count) const {
        TrainingSet set = *this;
        set.n_predictors = count;
        set.sd = KroneckerColumns{cols(), count}.for_all_predictors(sd, has_intercept);
        set.shift = set.center = Vector::Zero(set.sd.size());
        set.has_intercept = false;
        set.sd_of_y = 0;  // as in glmnet, the joint elastic net has the unit of the outcomes
        return set;
    }

    /// Whether the quadratic model is the loss itself.
    bool is_quadratic() const { return family->traits.is_quadratic; }
};

/// The training set of a split, or with -1 all the data, from the `summary` of its rows.
TrainingSet describe_rows(const RowSummary& summary, const ResponseFamily& family,
                          const Resampling& resampling, Index split, bool intercept);

}  // namespace shrinkpath::detail
