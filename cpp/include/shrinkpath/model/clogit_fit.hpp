#pragma once

#include "shrinkpath/loss/information.hpp"
#include "shrinkpath/model/distributions.hpp"
#include "shrinkpath/model/separating_columns.hpp"
#include "shrinkpath/model/thresholds.hpp"

namespace shrinkpath {

struct FitOptions : Execution {
    /// Per row; each may be empty. Weights count as frequencies.
    Vector weights, offset;
    /// A label per row, constant within strata, for the sandwich covariance.
    Labels cluster;
    /// If set, the number of cases that every stratum in use must have.
    std::optional<Index> n_cases;
};

/// The unpenalised conditional logistic fit. Constant and aliased columns have NaN throughout.
struct ConditionalFit : DataCounts {
    Vector coef, se, p_value;
    Matrix cov;
    double loglik = 0, null_loglik = 0;
    /// The likelihood-ratio test against the offset alone.
    double lr_statistic = 0, lr_p_value = 1;
    Index lr_df = 0, n_iter = 0, n_clusters = 0;
    bool converged = false;
    /// Columns that earlier ones explain.
    Indices aliased_columns;
    /// Columns that separate cases from controls, alone or together. They have no finite estimate
    /// and an infinite `se`, as has every other column once all strata are predicted perfectly.
    Indices separating_columns;
    double threshold_mean = 0, threshold_median = 0;

    Vector odds_ratio() const { return coef.array().exp(); }

    /// Wald intervals of `coef`: columns by 2.
    Matrix conf_int(double level = 0.95) const {
        const Vector half_width = detail::normal_half_width(level) * se;
        Matrix limits(coef.size(), 2);
        limits << coef - half_width, coef + half_width;
        return limits;
    }

    Matrix odds_ratio_conf_int(double level = 0.95) const {
        return conf_int(level).unaryExpr([](double limit) { return std::exp(limit); });
    }

    Vector predict(const Features& x, const PredictOptions& options = {}) const {
        const RowMatrix used = coef.array().isNaN().select(0, coef).transpose();
        const double threshold = options.rule == Rule::mean ? threshold_mean : threshold_median;
        return detail::predict(x.detail_data(), Family::conditional, used, Vector::Zero(1),
                               Vector::Constant(1, threshold), options);
    }
};

namespace detail {

/// a' b, through the kernels.
inline Matrix cross_product(const Matrix& a, const Matrix& b) {
    std::vector<const double*> lines;
    for (Index c = 0; c < a.cols(); ++c) lines.push_back(a.data() + c * a.rows());
    Matrix product = Matrix::Zero(a.cols(), b.cols());
    add_dots({lines.data(), a.cols(), a.rows()}, b.data(), b.cols(), b.rows(),
             {product.data(), a.cols(), 1});
    return product;
}

/// The inverse of the information or, with clusters, the sandwich.
inline Matrix covariance_of(const Information& information, Context& context) {
    Cholesky factor;
    factor.factor(information.hessian, Cholesky::IfDependent::damp, 1e-15);
    Matrix inverse = Matrix::Identity(factor.size(), factor.size());
    parallel_for(context, factor.size(), [&](Index j) {
        context.checkpoint();
        factor.solve(&inverse(0, j));
    });
    if (information.scores.rows() == 0) return (inverse + inverse.transpose()) / 2;
    const Matrix influence = cross_product(information.scores.transpose(), inverse);
    return cross_product(influence, influence);
}

inline ConditionalFit fit_conditional(const FeatureData& x, const MatchedData& data,
                                      const CodedLabels& clusters, Context& context) {
    const Index p = x.cols();
    const auto loss = data.loss(-1);
    const Coordinates coordinates(loss->set(), true, {});
    UnpenalisedFit newton(*loss, coordinates, first_indices(p), coordinates.start(), 0);
    newton.accept(loss->evaluator()(newton.request(), context));
    ConditionalFit fit;
    fit.null_loglik = -newton.point()->loss * loss->set().weight;
    run_to_end(newton, *loss, context);

    data.describe(fit);
    fit.constant_columns = constant_columns(loss->set());
    fit.aliased_columns = newton.aliased();
    fit.converged = newton.converged();
    fit.n_iter = newton.iterations();
    fit.n_clusters = count_of(clusters.labels);
    fit.loglik = -newton.point()->loss * loss->set().weight;
    const Indices& free = newton.free();
    fit.lr_df = count_of(free);
    fit.lr_statistic = std::max(0.0, 2 * (fit.loglik - fit.null_loglik));
    fit.lr_p_value = chi_squared_tail(fit.lr_statistic, fit.lr_df);

    PackedPoints point{free, Matrix(fit.lr_df, 1), Vector::Zero(1)};
    coordinates.to_design(newton.point()->b, free, point.coef.data());
    const Matrix cov =
        covariance_of(exact_information(*data.rows().design, data.strata(), data.y(),
                                        data.rows().offset, point, clusters, context),
                      context);
    fit.coef = Vector::Constant(p, not_a_number);
    fit.cov = Matrix::Constant(p, p, not_a_number);
    for (Index c = 0; c < fit.lr_df; ++c) {
        fit.coef[free[c]] = point.coef(c, 0);
        for (Index r = 0; r < fit.lr_df; ++r) fit.cov(free[r], free[c]) = cov(r, c);
    }
    if (!newton.converged()) {
        const Indices alone = separating_alone(data, free, context);
        const Indices diverging = newton.separated() ? newton.diverging() : Indices();
        fit.separating_columns =
            separating_columns(alone, diverging, newton, *loss, coordinates, context);
        for (const Index j : merged(alone, sorted_unique(diverging))) {
            fit.cov.row(j).setConstant(not_a_number);
            fit.cov.col(j).setConstant(not_a_number);
            fit.cov(j, j) = infinity;
        }
    }
    fit.se = fit.cov.diagonal().unaryExpr([](double variance) { return std::sqrt(variance); });
    fit.p_value =
        fit.coef.cwiseQuotient(fit.se).unaryExpr([](double z) { return two_sided_tail(z); });
    const Thresholds thresholds =
        training_thresholds(*make_design(x.take_rows(data.strata().order)), data, point, context);
    fit.threshold_mean = thresholds.mean[0];
    fit.threshold_median = thresholds.median[0];
    return fit;
}

}  // namespace detail

/// The exact conditional maximum-likelihood fit, with standard errors from the exact Hessian.
inline ConditionalFit clogit_fit(const Features& x, const VectorRef& y, const LabelsRef& strata,
                                 const FitOptions& options = {}) {
    using namespace detail;
    const FeatureData& features = x.detail_data();
    Strata sets =
        checked_strata(features, y, strata, options.weights, options.offset, options.n_cases);
    const double p = double(features.cols());
    require_memory(6 * p * p, join("an unpenalised fit of ", features.cols(), " columns"),
                   "select columns with clogit_path first");
    CodedLabels clusters;
    if (options.cluster.size() > 0) {
        require_one_per_row(options.cluster.size(), features.rows(), "cluster");
        clusters = code_labels(sets.shared(options.cluster, "cluster"));
        require(clusters.labels.size() >= 2,
                "cluster has a single label, and a sandwich covariance needs several");
    }
    return execute(options, 5 * features.entries() * (p + 20), [&](Context& context) {
        const MatchedData data(features, y, std::move(sets), 0, options.offset, context);
        return fit_conditional(features, data, clusters, context);
    });
}

}  // namespace shrinkpath
