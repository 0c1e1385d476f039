#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/model/glm_fit.hpp"
#include "shrinkpath/performance/judging.hpp"
#include "shrinkpath/performance/measures.hpp"
#include "shrinkpath/performance/outer_folds.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY LinearModel model_of(const RowMatrix& all, Index n_predictors) {
    const Index n_models = all.rows() > n_predictors ? 3 : 1, count = n_models * n_predictors;
    require((all.bottomRows(all.rows() - count).array() == 0).all(),
            "this fit separates, so some of its predictions are infinite and cannot be scored; use "
            "firth, remove or merge the separating columns, or fit a penalised path");
    RowMatrix rows = all.topRows(count);
    for (Index k = 1; k < n_models; ++k)
        rows.middleRows(k * n_predictors, n_predictors) += all.topRows(n_predictors);
    return {rows.leftCols(all.cols() - 1), rows.rightCols(1), n_predictors};
}

SHRINKPATH_BODY LinearModel model_of(const Fit& fit) {
    if (fit.class_rows.size() > 0) return model_of(fit.class_rows, fit.class_intercepts.size() + 1);
    return model_of(prediction_rows(fit.detail_data), 1);
}

SHRINKPATH_BODY LinearModel model_of(const Path& path, double lambda) {
    const Bracket at = bracket(path.lambdas, lambda, path.starts_at_null);
    const Vector coef = path.coef_at(lambda);
    const RowMatrix intercepts =
        path.class_intercepts.size() > 0 ? path.class_intercepts : RowMatrix(path.intercept);
    const Index count = intercepts.cols();
    return {Eigen::Map<const RowMatrix>(coef.data(), count, coef.size() / count),
            (1 - at.share) * intercepts.row(at.upper) + at.share * intercepts.row(at.lower), count};
}

SHRINKPATH_BODY double only_score(const Vector& scores) {
    // Along an aliased direction, rounding moves a linear predictor by less than this.
    constexpr double least_difference = 1e-4;
    require(!(scores.maxCoeff() - scores.minCoeff() >
              least_difference * (std::abs(scores[0]) + least_difference)),
            "these rows differ in a way that the fit could not estimate, since a feature was "
            "constant or aliased in its own rows; fit again without that feature");
    return scores[0];
}

SHRINKPATH_BODY Roles roles_of(const FeatureData& x, const TableRef& y,
                               const ResponseFamily& family, const ValidateOptions& options) {
    const FamilyTraits& traits = family.traits;
    const bool has_times = traits.form_of_y == FormOfY::times;
    require_rows(x);
    require(traits.has_several_predictors || has_times == (y.cols() > 1),
            "y must be times to an event in a Cox model, and in no other");
    require(traits.has_strata || options.strata.size() == 0,
            "strata apply only to a conditional model");
    check_rows(x.rows(), y.col(0), options.weights, options.offset);
    if (options.cluster.size() > 0)
        require_one_per_row(options.cluster.size(), x.rows(), "cluster");
    if (options.folds.size() > 0) require_one_per_row(options.folds.size(), x.rows(), "folds");
    require(has_times || options.times.size() == 0, "times apply only to a Cox model");
    require_finite(options.times, "times");
    require((options.times.array() >= 0).all(), "times cannot be negative");
    require(!has_starts(y) || options.times.size() == 0,
            "a risk by some time is for rows that are followed from time 0, and these have a "
            "start; leave out times, for the concordance and the slope");
    require_whole_people(has_times && has_starts(y), options.cluster.size() > 0, "validate");
    Roles roles{y,
                options.weights,
                options.offset,
                options.strata,
                options.absorb,
                options.cluster,
                options.folds};
    if (traits.has_strata) {
        require_one_per_row(roles.strata.size(), x.rows(), "strata");
        Strata(roles.strata).shared(roles.cluster, "cluster");
    }
    return roles;
}

inline void refuse_folds(const Roles& roles) {
    require(roles.folds.size() == 0,
            "folds apply only to the model's own rows, and these are others, on which the model is "
            "judged as it is");
}

SHRINKPATH_BODY Performance validate_on_new_rows(const FeatureData& x, const Roles& roles,
                                                 const ResponseFamily& family,
                                                 const LinearModel& model,
                                                 const ValidateOptions& options) {
    refuse_folds(roles);
    require(options.times.size() == 0,
            "on new rows, risks by some times need the baseline hazard of the model's own rows; "
            "pass those to baseline, and these with the times to its validate");
    if (model.coef.rows() > model.n_predictors) {
        const ScoreOptions scoring{options, roles.weights, roles.offset, roles.strata,
                                   {},      roles.absorb};
        only_score(score(x, roles.response, family, model.coef, model.intercept, scoring,
                         model.n_predictors));
    }
    return measure_performance({roles, link_of(x, model, options), Matrix(roles.size(), 0),
                                options.weight_type == WeightType::frequency},
                               family, {}, options);
}

SHRINKPATH_BODY Performance validate_in_folds(const FeatureData& x, const Roles& roles,
                                              const FitAgain& fit, const ValidateOptions& options) {
    const FamilyTraits& traits = fit.family->traits;
    const bool is_sampled = fit.weight_type == WeightType::sampling;
    GlmOptions asked;
    static_cast<Execution&>(asked) = options;
    asked.robust = false;
    asked.dispersion = Dispersion::fixed;
    asked.intervals = Intervals::wald;
    asked.weight_type = is_sampled ? WeightType::precision : fit.weight_type;
    Index n_firth_folds = 0;
    const auto train = [&](const FeatureData& part, Roles rows) {
        // Firth's term is as large as a row of weight 1.
        if (is_sampled && rows.weights.size() > 0) rows.weights /= rows.weights.mean();
        const auto solve = [&](bool firth) {
            asked.firth = firth;
            return fit_unpenalised(*make_memory_source(rows.with(part), *fit.family),
                                   FitModel(fit.family, fit.intercept, false, asked));
        };
        const Fit found = solve(fit.firth);
        if (found.detail_data.unbounded.cols() == 0) return model_of(found);
        require(!traits.has_dispersion && !traits.estimates_parameter && !traits.absorbs &&
                    !traits.has_several_predictors,
                "the column(s) ", x.name(found.separating_columns), " separate ",
                traits.separated_groups, "; remove or merge them, or fit a penalised path");
        ++n_firth_folds;
        return model_of(solve(true));
    };
    Performance found = OuterFolds(x, roles, *fit.family, options).validate(train);
    found.n_firth_folds = n_firth_folds;
    return found;
}

SHRINKPATH_BODY Performance validate_in_folds(const FeatureData& x, const Roles& roles,
                                              const ResponseFamily& family, const PathModel& model,
                                              const FoldOptions& folding, InnerFolds inner,
                                              const ValidateOptions& options) {
    require(
        inner != InnerFolds::given || code_labels(roles.folds).labels.size() >= 3,
        "lambda was chosen in folds, splits or a hold-out that the call gave, and repeating that "
        "needs folds with a label for each row and at least 3 labels; pass those, or validate "
        "on new rows");
    PathModel plain = model;
    plain.keeps_coef_sparse = plain.wants_thresholds = false;
    const auto train = [&](const FeatureData& part, const Roles& rows) {
        FoldOptions own;
        own.n_folds = folding.n_folds;
        own.seed = folding.seed;
        if (inner == InnerFolds::by_cluster) own.cluster = rows.cluster;
        if (inner == InnerFolds::given) own.folds = rows.folds;
        const std::vector<CrossValidation> all = validations_in_memory(rows.with(part), plain, own);
        const auto error = [](const CrossValidation& cv) {
            return is_higher_better(cv.measure) ? -cv.cv_mean.maxCoeff() : cv.cv_mean.minCoeff();
        };
        const CrossValidation& best =
            *std::min_element(all.begin(), all.end(),
                              [&](const auto& a, const auto& b) { return error(a) < error(b); });
        return model_of(best.path,
                        options.lambda == LambdaRule::min ? best.lambda_min : best.lambda_1se);
    };
    return OuterFolds(x, roles, family, options).validate(train);
}

SHRINKPATH_BODY Performance validate_baseline(const Baseline& known, const VectorRef& link,
                                              const Survival& y, const ResponseFamily& family,
                                              const ValidateOptions& options) {
    require(known.levels.cols() == 0,
            "this model separates, so some of its hazards are infinite and cannot be scored; use "
            "firth, remove or merge the separating columns, or fit a penalised path");
    const Roles roles = roles_of(Features(link).detail_data(),
                                 survival_table(y, link.size(), options.weights), family, options);
    refuse_folds(roles);
    const Baseline of_these = baseline(link, y, roles.weights, ties_of(family.kind));
    constexpr double rounding = 1e-9;
    const bool are_own = of_these.times.size() == known.times.size() &&
                         of_these.times == known.times &&
                         !((of_these.log_hazard - known.log_hazard).array().abs() > rounding).any();
    require(!are_own,
            "these are the model's own rows, on which it would look better than it is; pass them "
            "with the times to the validate of the fit or cross-validation, which repeats it in "
            "outer folds");
    const Matrix risks = 1 - known.survival(link, options.times, y.strata, options).array();
    return measure_performance({roles, link - roles.offset_or_zeros(), risks,
                                options.weight_type == WeightType::frequency},
                               family, options.times, options);
}

}  // namespace shrinkpath::detail
