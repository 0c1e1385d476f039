#pragma once

// A multinomial model is fitted on its `KroneckerColumns`, with those of the first class held at 0.
// Its caller sees the other classes' coefficients in turn, and their intercepts apart.

#include "shrinkpath/inference/terms.hpp"
#include "shrinkpath/loss/training_set.hpp"
#include "shrinkpath/results/fit.hpp"

namespace shrinkpath::detail {

/// None, unless there are classes.
inline Indices columns_of_first_class(const TrainingSet& set) {
    return first_indices(set.n_predictors > 1 ? set.n_features() + 1 : 0);
}

/// The column of each of the caller's coefficients.
inline Indices reported_columns(const TrainingSet& set) {
    return without(without(first_indices(set.cols()), columns_of_first_class(set)),
                   set.intercept_columns());
}

/// A term has its columns in all classes, and the intercepts are one more.
inline Terms terms_of_classes(Terms terms, KroneckerColumns layout) {
    const Index p = layout.n_features;
    if (terms.labels.size() == 0) terms.labels = Labels::LinSpaced(p, 0, p - 1);
    terms.labels = layout.for_all_predictors(terms.labels, p > 0 ? terms.labels.maxCoeff() + 1 : 0);
    return terms;
}

/// Turns a fit on the columns of `set` into the caller's.
inline void report_by_class(const TrainingSet& set, Fit& fit) {
    const Indices kept = reported_columns(set), intercepts = set.intercept_columns();
    const Index width = set.n_features() + 1;
    Coefficients& all = fit.detail_data;
    const RowMatrix rows = prediction_rows(all).leftCols(set.cols());
    fit.class_rows = Eigen::Map<const RowMatrix>(rows.data(), rows.size() / width, width);
    fit.class_intercepts = fit.class_intercept_se = Vector::Zero(set.n_predictors - 1);
    for (Index k = 1; k < set.n_predictors; ++k) {
        if (fit.has_intercept) fit.class_intercepts[k - 1] = fit.coef[intercepts[k]];
        fit.class_intercept_se[k - 1] = fit.se[intercepts[k]];
    }
    for (Indices* listed : {&fit.aliased_columns, &fit.separating_columns}) {
        *listed = without(*listed, intercepts);
        for (Index& j : *listed) j = position_in(kept, j);
    }
    const auto keep = [](const Indices& places, auto&... arrays) {
        const auto one = [&](auto& array) {
            if (array.rows() > 0) array = array(places, first_indices(array.cols())).eval();
        };
        (one(arrays), ...);
    };
    // `Coefficients` end with the single intercept, which is 0 here.
    const Indices with_last = merged(kept, {set.cols()});
    keep(kept, fit.coef, fit.se, fit.p_value, fit.profile_limits, all.own.coef, all.own.se,
         all.own.p_value, all.own.df, all.own.profile_limits);
    keep(with_last, all.finite, all.aliased, all.unbounded, all.fragile, all.rays,
         all.df.of_coefficients, all.df.of_terms);
    fit.cov = fit.cov(kept, kept).eval();
    for (Matrix* matrix : {&all.cov, &all.df.inverse_information, &all.df.squared_shares}) {
        if (matrix->size() > 0) *matrix = (*matrix)(with_last, with_last).eval();
    }
}

}  // namespace shrinkpath::detail
