#pragma once

#include "shrinkpath/model/distributions.hpp"
#include "shrinkpath/model/in_memory.hpp"
#include "shrinkpath/model/separating_columns.hpp"

namespace shrinkpath {

struct FitOptions : Execution {
    /// Per row; each may be empty. Weights count as frequencies.
    Vector weights, offset;
    /// A label per row, constant within strata, for the sandwich covariance.
    Labels cluster;
    /// If set, the number of cases that every stratum in use must have.
    std::optional<Index> n_cases;
    /// `binomial` for a y of 0 or 1, or `poisson` for counts.
    Family family = Family::binomial;
};

/// The unpenalised conditional fit. Constant and aliased columns have NaN throughout.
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
    Family family = Family::conditional;

    Vector odds_ratio() const { return coef.array().exp(); }

    Vector rate_ratio() const { return odds_ratio(); }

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

    Matrix rate_ratio_conf_int(double level = 0.95) const { return odds_ratio_conf_int(level); }

    Vector predict(const Features& x, const PredictOptions& options = {}) const {
        const RowMatrix used = coef.array().isNaN().select(0, coef).transpose();
        const double threshold = options.rule == Rule::mean ? threshold_mean : threshold_median;
        return detail::predict(x.detail_data(), family, used, Vector::Zero(1),
                               Vector::Constant(1, threshold), options);
    }
};

namespace detail {

/// a' b, through the kernels.
inline Matrix cross_product(const Matrix& a, const Matrix& b, Context& context) {
    constexpr Index tile = 24;  // the columns of b stay in the cache while all of a passes
    std::vector<const double*> lines;
    for (Index c = 0; c < a.cols(); ++c) lines.push_back(a.data() + c * a.rows());
    Matrix product = Matrix::Zero(a.cols(), b.cols());
    parallel_for(context, a.cols() > 0 ? (b.cols() + tile - 1) / tile : 0, [&](Index part) {
        const Index first = part * tile;
        for (Index c = 0; c < a.cols(); c += tile) {
            context.checkpoint();
            add_dots({&lines[c], std::min(tile, a.cols() - c), a.rows()}, &b(0, first),
                     std::min(tile, b.cols() - first), b.rows(), {&product(c, first), a.cols(), 1});
        }
    });
    return product;
}

/// The inverse of the information or, with clusters, the sandwich.
inline Matrix covariance_of(const Information& information, Context& context) {
    Cholesky factor;
    factor.factor(information.hessian, Cholesky::IfDependent::damp, Cholesky::rounding_pivot,
                  &context);
    Matrix root = factor.inverse_root(context);
    if (information.scores.rows() > 0)
        root = cross_product(information.scores.transpose(), cross_product(root, root, context),
                             context);
    Matrix covariance = cross_product(root, root, context);
    mirror_lower(covariance);
    return covariance;
}

inline ConditionalFit fit_conditional(Source& source, Family kind, const ResponseFamily& family,
                                      Context& context) {
    const Resampling everything;
    const Plan plan = context.adopt(plan_for(source.sizes(), family, everything, 1));
    const SplitSummaries summaries = source.summarise(everything, plan, context);
    const RowSummary all = summaries.train(-1);
    require_strata(all.strata, family);
    const Centring centring = choose_centring(summaries, all, family, false);
    const RowLoss loss(describe_rows(all, family, everything, -1, false), all, centring,
                       source.prepare(centring, plan, context), plan);
    const Index p = all.cols();
    const Coordinates coordinates(loss.set(), true, {});
    UnpenalisedFit newton(loss, coordinates, first_indices(p), coordinates.start(), 0);
    const auto loglik = [&] {
        const Point& point = *newton.point();
        return (point.saturated + point.least_loss - point.loss) * loss.set().weight;
    };
    context.begin_stage("steps", 0);
    take_step(newton, source, context);
    ConditionalFit fit;
    fit.null_loglik = loglik();
    while (!newton.done()) take_step(newton, source, context);

    static_cast<DataCounts&>(fit) = counts_of(loss.set(), all.strata);
    fit.family = kind;
    fit.aliased_columns = newton.aliased();
    fit.converged = newton.converged();
    fit.n_iter = newton.iterations();
    fit.loglik = loglik();
    const Indices& free = newton.free();
    fit.lr_df = count_of(free);
    fit.lr_statistic = std::max(0.0, 2 * (fit.loglik - fit.null_loglik));
    fit.lr_p_value = chi_squared_tail(fit.lr_statistic, fit.lr_df);

    PackedPoints point{free, Matrix(fit.lr_df, 1), Vector::Zero(1)};
    coordinates.to_design(newton.point()->b, free, point.coef.data());
    const Information information = source.information(point, context);
    fit.n_clusters = information.scores.rows();
    require(fit.n_clusters != 1,
            "cluster has a single label, and a sandwich covariance needs several");
    const Matrix cov = covariance_of(information, context);
    fit.coef = Vector::Constant(p, not_a_number);
    fit.cov = Matrix::Constant(p, p, not_a_number);
    for (Index c = 0; c < fit.lr_df; ++c) {
        fit.coef[free[c]] = point.coef(c, 0);
        for (Index r = 0; r < fit.lr_df; ++r) fit.cov(free[r], free[c]) = cov(r, c);
    }
    if (!newton.converged()) {
        const Indices alone = separating_alone(source, free, context);
        const Indices diverging = newton.separated() ? newton.diverging() : Indices();
        fit.separating_columns =
            separating_columns(alone, diverging, newton, loss, coordinates, source, context);
        for (const Index j : merged(alone, sorted_unique(diverging))) {
            fit.cov.row(j).setConstant(not_a_number);
            fit.cov.col(j).setConstant(not_a_number);
            fit.cov(j, j) = infinity;
        }
    }
    fit.se = fit.cov.diagonal().unaryExpr([](double variance) { return std::sqrt(variance); });
    fit.p_value =
        fit.coef.cwiseQuotient(fit.se).unaryExpr([](double z) { return two_sided_tail(z); });
    if (!family.traits.has_classes) return fit;
    const Thresholds thresholds = source.thresholds(point, context);
    fit.threshold_mean = thresholds.mean[0];
    fit.threshold_median = thresholds.median[0];
    return fit;
}

inline ConditionalFit fit_conditional(Source& source, Family kind, const ResponseFamily& family,
                                      const Execution& execution) {
    const Sizes sizes = source.sizes();
    const double p = double(sizes.cols);
    require_memory(6 * p * p, join("an unpenalised fit of ", sizes.cols, " columns"),
                   "select columns with clogit_path first");
    constexpr double usual_steps = 5, fixed_cost = 20;
    return execute(
        execution, usual_steps * (sizes.entries + p * p) * (p + fixed_cost),
        [&](Context& context) { return fit_conditional(source, kind, family, context); });
}

}  // namespace detail

/// The exact conditional maximum-likelihood fit, with standard errors from the exact Hessian.
inline ConditionalFit clogit_fit(const Features& x, const VectorRef& y, const LabelsRef& strata,
                                 const FitOptions& options = {}) {
    using namespace detail;
    require_some_data(x.detail_data());
    const Family kind = family_for(options.family, true);
    const SharedFamily family = make_family(kind);
    MemorySource source(
        {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases}, *family);
    if (options.cluster.size() > 0)
        require_one_per_row(options.cluster.size(), x.rows(), "cluster");
    source.set_clusters(options.cluster);
    return fit_conditional(source, kind, *family, options);
}

}  // namespace shrinkpath
