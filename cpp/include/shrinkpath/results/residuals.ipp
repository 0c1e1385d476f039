#include "shrinkpath/core/body.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/folds/strata.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/results/limits.hpp"
#include "shrinkpath/results/residuals.hpp"
#include "shrinkpath/results/risk_limit.hpp"

namespace shrinkpath::detail {

/// The events that each row is expected to have, from the baseline hazard of these rows.
inline Vector expected_events(const FeatureData& x, const TableRef& y, const Coefficients& fit,
                              const ResponseFamily& family, const ResidualOptions& options,
                              Context& context) {
    const Vector& weights = options.weights;
    const auto response = family.response({y, {}, weights.size() > 0});
    // A column may be aliased with the baseline hazard, so only differences within risk sets count.
    constexpr double least_difference = 1e-4;
    for (Index c = 0; c < fit.aliased.cols(); ++c) {
        const RowMatrix direction = fit.aliased.col(c).head(fit.size()).transpose();
        const Matrix along = link_and_levels(x, direction, {}, context);
        require(response->residual_shrinkage({}, along, data_or_null(weights)) <= least_difference,
                "these rows differ in a way that the fit could not estimate, since a feature was "
                "aliased in its own rows; fit again without that feature");
    }
    const Vector link =
        limiting_link(link_and_levels(x, finite_part_and_rays(fit), options.offset, context));
    Vector expected = response->curvature_at(link.data(), data_or_null(weights))->diagonal();
    if (weights.size() > 0) expected.array() /= weights.array();
    return expected;
}

/// Each row's expected y; in matched sets, given its set's total.
inline Vector fitted_means(const FeatureData& x, const TableRef& y, const FittedMeans& fit,
                           const ResponseFamily& family, const ResidualOptions& given) {
    if (family.traits.needs_all_rows) {
        return execute(given, x.entries(), [&](Context& context) {
            return expected_events(x, y, fit.coefficients, family, given, context);
        });
    }
    PredictOptions options;
    static_cast<Execution&>(options) = given;
    options.offset = given.offset;
    if (family.traits.absorbs) {
        options.kind = Prediction::link;
        const Vector link = predict_limits(x, family.kind, fit.coefficients, options);
        return rows_in_use(family, y.col(0), given.absorb, given.weights)
            .select(absorbed(family.kind, link, y.col(0), given.absorb, given.weights, given)
                        .predict(link, given.absorb),
                    not_a_number);
    }
    if (!family.traits.has_strata) return predict_limits(x, family.kind, fit.coefficients, options);
    require_one_per_row(given.strata.size(), x.rows(), "strata");
    const Strata sets(given.strata);
    options.strata = given.strata;
    options.n_cases.setOnes(x.rows());
    // Counts need not be whole, and their means are in proportion to their total.
    Vector factors(x.rows());
    for (Index k = 0; k < sets.count(); ++k) {
        const Indices rows(sets.order.begin() + sets.start[k],
                           sets.order.begin() + sets.start[k + 1]);
        double total = 0;
        for (const Index i : rows) total += y(i, 0);
        for (const Index i : rows) {
            if (family.traits.has_trials) options.n_cases[i] = std::int64_t(total);
            factors[i] = !family.is_informative(count_of(rows), total) ? not_a_number
                         : family.traits.has_trials                    ? 1
                                                                       : total;
        }
    }
    return factors.cwiseProduct(predict_limits(x, family.kind, fit.coefficients, options));
}

SHRINKPATH_BODY Vector residuals(const FeatureData& x, const TableRef& y, const FittedMeans& fit,
                                 const ResidualOptions& options) {
    const SharedFamily& family = fit.family;
    const bool has_times = family->traits.form_of_y == FormOfY::times;
    require(
        options.kind == Residual::deviance || has_times == (options.kind == Residual::martingale),
        has_times ? "a Cox model has deviance and martingale residuals"
                  : "only a Cox model has martingale residuals");
    require(has_times == (y.cols() > 1),
            "y must be times to an event in a Cox model, and in no other");
    if (x.rows() == 0 && y.rows() == 0) return {};
    check_rows(x.rows(), y.col(0), options.weights, options.offset);
    family->check_response(y.col(0));
    const Vector means = fitted_means(x, y, fit, *family, options);
    Vector found = y.col(0) - means;
    if (options.kind == Residual::response || options.kind == Residual::martingale) return found;
    const bool is_scaled = fit.has_precision_weights && options.weights.size() > 0 && !has_times;
    for (Index i = 0; i < found.size(); ++i) {
        if (found[i] == 0) continue;  // a row that is predicted perfectly has no variance either
        const AtMean row = family->at_mean(y(i, 0), means[i]);
        const double weight = is_scaled ? options.weights[i] : 1;
        found[i] = options.kind == Residual::pearson
                       ? found[i] * std::sqrt(weight / row.variance)
                       : std::copysign(std::sqrt(weight * std::max(row.deviance, 0.0)), found[i]);
    }
    return means.array().isNaN().select(not_a_number, found);
}

}  // namespace shrinkpath::detail
