#pragma once

#include "shrinkpath/inference/fit_errors.hpp"
#include "shrinkpath/loss/scores.hpp"

// The figures of a fit that its caller reads.
namespace shrinkpath::detail {

/// Sampling weights count as if their mean were 1. Precision weights divide the variances of
/// the rows, as in R's `lm`.
inline void report_likelihood(const ModelRows& rows, const Maximum& maximum,
                              const Solution& solution, Fit& fit) {
    const double scale = rows.errors->mean_weight(),
                 saturated = maximum.null->saturated * rows.set().weight / scale;
    const bool by_rows = fit.weight_type == WeightType::precision && !rows.traits.has_trials &&
                         !rows.traits.has_strata;
    const double n = by_rows ? double(rows.set().n_rows) : rows.set().sample_size / scale;
    const double constant =
        by_rows && rows.traits.is_quadratic ? rows.weighting.sum_of_logs / 2 : 0;
    fit.deviance /= scale;
    fit.null_deviance = maximum.null_deviance / scale;
    fit.loglik = rows.family->loglik(fit.deviance, saturated, n) + constant;
    fit.null_loglik = rows.family->loglik(fit.null_deviance, saturated, n) + constant;
    const double parameters =
        double(solution.space.k() + rows.set().has_intercept + fit.n_intercepts +
               rows.model.family->lacks_parameter() + rows.traits.n_scale_parameters);
    if (rows.traits.is_partial) {
        // The weights' mean is in the logarithm of each risk set too.
        const double shift = std::log(scale) * n;
        fit.deviance = -2 * (fit.loglik += shift);
        fit.null_deviance = -2 * (fit.null_loglik += shift);
    }
    fit.aic = 2 * parameters - 2 * fit.loglik;
    fit.bic = std::log(n) * parameters - 2 * fit.loglik;
}

/// Gives the solution and each direction the intercept that is 0 at the mean training row.
inline void relate_to_mean_row(const ModelRows& rows, Fit& fit) {
    const Index p = rows.set().cols();
    Coefficients& all = fit.detail_data;
    all.finite[p] = -dot(all.finite.data(), rows.means.data(), p);
    for (Matrix* directions : {&all.aliased, &all.unbounded, &all.rays}) {
        for (Index c = 0; c < directions->cols(); ++c)
            (*directions)(p, c) = -dot(&(*directions)(0, c), rows.means.data(), p);
    }
}

inline void report_coefficients(const ModelRows& rows, const Maximum& maximum,
                                const Solution& solution, Fit& fit) {
    const Index p = rows.set().cols();
    Coefficients& all = fit.detail_data;
    all.finite = solution.space.to_caller(solution.finite, rows.set().shift);
    all.finite[p] += rows.set().response_shift;
    Vector values = Vector::Constant(p, not_a_number), variances = values;
    for (const Index j : solution.space.columns) {
        std::tie(values[j], variances[j]) = all.combine(Vector::Unit(p + 1, j));
        if (variances[j] == infinity) values[j] = not_a_number;
    }
    for (const Index j : fit.separating_columns) {
        values[j] = std::copysign(
            infinity, solution.sides[j] != 0 ? solution.sides[j] : maximum.best().step()[j]);
        variances[j] = infinity;
    }
    if (rows.set().has_intercept)
        std::tie(fit.intercept, fit.intercept_se) = all.combine(Vector::Unit(p + 1, p));
    fit.intercept_se = std::sqrt(fit.intercept_se);
    all.own = make_estimates(
        std::move(values), variances,
        all.df.vary() ? Vector(all.df.of_coefficients.head(p)) : Vector::Constant(p, all.df.most));
    all.own.level = fit.level;
    std::tie(fit.coef, fit.se, fit.p_value) = std::tie(all.own.coef, all.own.se, all.own.p_value);
    fit.cov = all.cov.topLeftCorner(p, p);
    for (Index j = 0; j < p; ++j) {
        if (std::isfinite(variances[j])) continue;
        fit.cov.row(j).setConstant(not_a_number);
        fit.cov.col(j).setConstant(not_a_number);
        fit.cov(j, j) = variances[j];
    }
    if (rows.traits.is_relative_to_mean_row) relate_to_mean_row(rows, fit);
    for (Index c = 0; !rows.traits.has_intercept && c < count_of(fit.constant_columns); ++c) {
        const Index j = fit.constant_columns[c];
        all.finite[j] = all.cov(j, j) = not_a_number;
    }
}

inline void report_concordance(const ModelRows& rows, const Maximum& maximum,
                               const Solution& solution, Fit& fit) {
    const auto count = [&](const PackedPoints& point) {
        return rows.source.score({CellSet()}, {{point}}, Measure::concordance, rows.context)[0](0,
                                                                                                0);
    };
    fit.concordance =
        count(solution.space.pack(solution.space.from_coordinates(maximum.best().point()->b))) /
        (2 * count(tied_point()));
}

}  // namespace shrinkpath::detail
