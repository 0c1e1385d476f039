#pragma once

#include <Eigen/SparseCore>

#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/model/glm_fit.hpp"
#include "shrinkpath/performance/roles.hpp"
#include "shrinkpath/performance/statistic.hpp"

namespace shrinkpath::detail {

inline Vector centred_in_folds(const Labels& folds, const Vector& weights, Vector values) {
    Vector sums = Vector::Zero(folds.maxCoeff() + 1), totals = sums, origins = sums;
    for (Index i = 0; i < values.size(); ++i) origins[folds[i]] = values[i];
    for (Index i = 0; i < values.size(); ++i) {
        values[i] -= origins[folds[i]];
        sums[folds[i]] += weights[i] * values[i];
        totals[folds[i]] += weights[i];
    }
    for (Index i = 0; i < values.size(); ++i) values[i] -= sums[folds[i]] / totals[folds[i]];
    return values;
}

/// A dummy for each fold but the first, and then the link.
inline Features dummies_and_link(const Labels& folds, const Vector& link) {
    const Index n_dummies = folds.maxCoeff();
    Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t> columns(link.size(), n_dummies + 1);
    columns.reserve(2 * link.size());
    for (Index i = 0; i < link.size(); ++i) {
        columns.startVec(i);
        if (folds[i] > 0) columns.insertBack(i, folds[i] - 1) = 1;
        columns.insertBack(i, n_dummies) = link[i];
    }
    columns.finalize();
    // An expression is copied, and so outlives this matrix.
    return columns.topRows(link.size());
}

/// The calibration slope (Cox, 1958): the coefficient of the link in a fit of the model's own
/// family, with the offset as it is and an intercept for each fold. Strata and absorbed levels lie
/// within folds.
inline Estimate calibration_slope(const PredictedRows& rows, const ResponseFamily& family,
                                  const Execution& execution) {
    const FamilyTraits& traits = family.traits;
    const Labels folds = rows.folds.size() > 0 ? rows.folds : Labels::Zero(rows.size());
    const Vector weights = rows.weights_or_ones(), offset = rows.offset_or_zeros();
    const Vector link = centred_in_folds(folds, weights, rows.link.col(0));
    constexpr double rounding = 1e-12;
    const double size = rows.link.cwiseAbs().maxCoeff() + offset.cwiseAbs().maxCoeff();
    if (link.cwiseAbs().maxCoeff() <= rounding * size) return {};
    if (rows.y().maxCoeff() == (traits.is_partial ? 0 : rows.y().minCoeff())) return {};

    // In a linear model, centring y as well takes the place of those intercepts.
    Roles roles = rows;
    const bool has_intercepts = traits.has_intercept && folds.maxCoeff() > 0;
    if (has_intercepts && traits.is_quadratic)
        roles.response = centred_in_folds(folds, weights, rows.y() - offset) + offset;
    const Features x =
        has_intercepts && !traits.is_quadratic ? dummies_and_link(folds, link) : Features(link);
    const Index last = x.cols() - 1;

    GlmOptions options;
    static_cast<Execution&>(options) = execution;
    options.robust = true;
    options.weight_type =
        rows.has_copies || rows.weights.size() == 0 ? WeightType::frequency : WeightType::sampling;
    const FitModel model(make_family(rows.has_copies ? family_of_copies(family.kind) : family.kind,
                                     family.parameters),
                         true, rows.cluster.size() > 0, options);
    const Estimates found =
        fit_unpenalised(*clustered_source(roles.with(x.detail_data()), rows.cluster, *model.family),
                        model)
            .detail_data.own;
    return {found.coef[last], square(found.se[last]), found.df[last]};
}

}  // namespace shrinkpath::detail
