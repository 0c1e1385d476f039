#include "shrinkpath/core/body.hpp"
#include "shrinkpath/performance/judging.hpp"
#include "shrinkpath/performance/validate.hpp"
#include "shrinkpath/results/chunk_scores.hpp"

namespace shrinkpath {
namespace detail {

inline double lambda_of(const CrossValidation& cv, LambdaRule rule) {
    return rule == LambdaRule::min ? cv.lambda_min : cv.lambda_1se;
}

/// Whether the rows have the number and the `deviance` that a result has at this model.
template <class Result>
bool are_rows_of(const Result& result, const LinearModel& model, double deviance,
                 const FeatureData& x, const Roles& roles, const ResponseFamily& family,
                 const Execution& execution) {
    // Above the rounding by which moments differ from rows, and below what other rows would give.
    constexpr double share_of_deviance = 1e-6, share_of_null_deviance = 1e-8;
    if (x.rows() != result.n_obs + result.n_dropped &&
        count_of(UsedRows(roles, family).rows) != result.n_obs)
        return false;
    PackedPoints point = pack(model.coef, model.intercept, x.cols());
    point.n_predictors = model.n_predictors;
    const auto source = make_memory_source(roles.with(x), family);
    const ChunkAnswer found = execute(execution, x.entries(), [&](Context& context) {
        return score_chunk(*source, point, chosen_measure({}, family), true, context);
    });
    return !found.sums.empty() && !(std::abs(found.sums[1](0, 0) - deviance) >
                                    share_of_deviance * std::abs(deviance) +
                                        share_of_null_deviance * std::abs(result.null_deviance));
}

/// At the point of the grid that is at `lambda` or next above it. By default that is the last.
inline bool are_rows_of(const Path& path, const FeatureData& x, const Roles& roles,
                        const ResponseFamily& family, const Execution& execution,
                        double lambda = 0) {
    const Index at = std::max<Index>((path.lambdas.array() >= lambda).count() - 1, 0);
    return are_rows_of(path, model_of(path, path.lambdas[at]), path.deviance[at], x, roles, family,
                       execution);
}

/// A fit's deviance counts sampling weights as if their mean were 1.
inline Roles with_scaled_weights(Roles roles, const ResponseFamily& family) {
    const UsedRows used(roles, family);
    double total = 0, count = 0;
    for (Index at = 0; roles.weights.size() > 0 && at < count_of(used.rows); ++at) {
        if (family.traits.has_strata && at > 0 && used.strata[at] == used.strata[at - 1]) continue;
        total += roles.weights[used.rows[at]];
        ++count;
    }
    if (count > 0) roles.weights *= count / total;
    return roles;
}

}  // namespace detail

SHRINKPATH_BODY double score(const Fit& fit, const Features& x, const ObservedY& y,
                             const ScoreOptions& options) {
    const detail::LinearModel model = detail::model_of(fit);
    return detail::only_score(detail::score(x.detail_data(), y.detail_data(options.weights),
                                            *detail::make_family(fit.family, fit.family_parameters),
                                            model.coef, model.intercept, options,
                                            model.n_predictors));
}

SHRINKPATH_BODY double score(const CrossValidation& cv, const Features& x, const ObservedY& y,
                             const ScoreOptions& options, LambdaRule lambda) {
    const detail::LinearModel model = detail::model_of(cv.path, detail::lambda_of(cv, lambda));
    ScoreOptions own = options;
    own.measure = options.measure.value_or(cv.measure);
    return detail::score(x.detail_data(), y.detail_data(options.weights),
                         *detail::make_family(cv.path.family, cv.path.family_parameters),
                         model.coef, model.intercept, own, model.n_predictors)[0];
}

SHRINKPATH_BODY Performance validate(const Fit& fit, const Features& features, const ObservedY& y,
                                     const ValidateOptions& given) {
    using namespace detail;
    const FeatureData& x = features.detail_data();
    const SharedFamily family = make_family(fit.family, fit.family_parameters);
    const LinearModel model = model_of(fit);
    ValidateOptions options = given;
    if (options.weight_type == WeightType::automatic && fit.has_frequencies)
        options.weight_type = WeightType::frequency;
    const Roles roles = roles_of(x, y.detail_data(options.weights), *family, options);
    const bool is_sampled = fit.weight_type == WeightType::sampling;
    if (!are_rows_of(fit, model, fit.deviance, x,
                     is_sampled ? with_scaled_weights(roles, *family) : roles, *family, options))
        return validate_on_new_rows(x, roles, *family, model, options);
    require(fit.n_clusters == 0 || roles.cluster.size() > 0,
            "the fit has clusters, which outer folds must keep whole; pass cluster again");
    return validate_in_folds(x, roles, {family, fit.has_intercept, fit.firth, fit.weight_type},
                             options);
}

SHRINKPATH_BODY Performance validate(const CrossValidation& cv, const Features& features,
                                     const ObservedY& y, const ValidateOptions& options) {
    using namespace detail;
    const FeatureData& x = features.detail_data();
    const SharedFamily family = make_family(cv.path.family, cv.path.family_parameters);
    const Roles roles = roles_of(x, y.detail_data(options.weights), *family, options);
    // Other values in the columns that the model left out do not make its rows new. Without
    // columns, though, any rows with the same y would have its deviance.
    const double lambda = lambda_of(cv, options.lambda);
    const LinearModel model = model_of(cv.path, lambda);
    require(!are_rows_of(cv.path, x, roles, *family, options, model.coef.isZero(0) ? 0 : lambda),
            "these are the cross-validation's own rows, on which it would look better than it is; "
            "pass its options and its folding too, so that validate can repeat it in outer folds");
    return validate_on_new_rows(x, roles, *family, model, options);
}

SHRINKPATH_BODY Performance validate(const CrossValidation& cv, const Features& features,
                                     const ObservedY& y, const OemOptions& of_path,
                                     const FoldOptions& folding, const ValidateOptions& given) {
    using namespace detail;
    const FeatureData& x = features.detail_data();
    const SharedFamily family = make_family(cv.path.family, cv.path.family_parameters);
    ValidateOptions options = given;
    options.weights = of_path.weights;
    options.offset = of_path.offset;
    options.absorb = of_path.absorb;
    if (options.cluster.size() == 0) options.cluster = folding.cluster;
    if (options.folds.size() == 0) options.folds = folding.folds;
    const Roles roles = roles_of(x, y.detail_data(options.weights), *family, options);
    require(are_rows_of(cv.path, x, roles, *family, options),
            "this is not the data of the cross-validation; for new rows, leave out its options and "
            "its folding");
    const bool has_given_folds =
        folding.folds.size() + folding.holdout.size() > 0 || !folding.splits.empty();
    OemOptions own = of_path;
    own.relax = {cv.path.relax};
    if (cv.path.listed_l1_ratio) own.l1_ratios = {*cv.path.listed_l1_ratio};
    // A parameter that the call left out is estimated again.
    const PathModel model(make_family(cv.path.family, parameters_in(of_path)), {cv.path.penalty},
                          {own, of_path.solver, of_path.hessian}, of_path.intercept, folding,
                          x.cols());
    return validate_in_folds(x, roles, *family, model, folding,
                             has_given_folds              ? InnerFolds::given
                             : folding.cluster.size() > 0 ? InnerFolds::by_cluster
                                                          : InnerFolds::dealt,
                             options);
}

SHRINKPATH_BODY Performance validate(const CrossValidation& cv, const Features& x,
                                     const ObservedY& y, const PathOptions& of_path,
                                     const FoldOptions& folding, const ValidateOptions& options) {
    OemOptions with_defaults;
    static_cast<PathOptions&>(with_defaults) = of_path;
    return validate(cv, x, y, with_defaults, folding, options);
}

SHRINKPATH_BODY Performance validate(const Baseline& known, const VectorRef& link,
                                     const Survival& y, const ValidateOptions& options, Ties ties) {
    return detail::validate_baseline(known, link, y, *detail::make_family(detail::cox_family(ties)),
                                     options);
}

}  // namespace shrinkpath
