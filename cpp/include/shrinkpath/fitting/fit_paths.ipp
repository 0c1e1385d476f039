#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/fitting/kronecker_model.hpp"
#include "shrinkpath/fitting/validator.hpp"
#include "shrinkpath/loss/make_loss.hpp"
#include "shrinkpath/loss/scores.hpp"
#include "shrinkpath/path/relaxation.hpp"
#include "shrinkpath/path/separation_error.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Plan plan_for(Sizes sizes, const ResponseFamily& family,
                              const Resampling& resampling, Index n_penalties) {
    sizes.is_quadratic = family.traits.is_quadratic;
    sizes.couples_rows |= family.traits.couples_rows || family.traits.needs_all_rows;
    sizes.holds_predictors |= family.traits.needs_all_rows;
    sizes.has_several_predictors = family.traits.has_several_predictors;
    sizes.n_cells = resampling.n_cells;
    sizes.n_splits = resampling.n_splits();
    sizes.n_penalties = n_penalties;
    const Plan plan = make_plan(sizes);
    // The moments of absorbed columns need a dense copy of them.
    const bool fills_too_much =
        family.traits.absorbs && plan.from_moments && sizes.is_sparse && n_penalties > 0 &&
        16 * double(sizes.rows) * double(sizes.cols) > planning::memory_share * memory_limit();
    return fills_too_much ? planning::route_of_columns(sizes, false) : plan;
}

SHRINKPATH_BODY void require_strata(const StrataCounts& strata, const ResponseFamily& family) {
    require(family.traits.unit == Unit::row || strata.used > 0, "none of the ", strata.dropped,
            " strata with a positive weight has ", family.informative_stratum(),
            "; check y and strata");
    require(!family.traits.absorbs || strata.absorbed.rank > 0 || strata.dropped_rows == 0,
            "the absorbed factors alone fit all ", strata.dropped_rows,
            " rows perfectly, since each is alone in a level",
            family.traits.can_separate ? " or has only zeros beside it" : "",
            "; check that no factor is a row's own id");
    require(strata.n_events > 0 || strata.n_competing == 0,
            "no row has the status that cause names: all ", strata.n_competing,
            " events have other codes; check the codes of the status");
}

SHRINKPATH_BODY Centring choose_centring(const SplitSummaries& summaries, const RowSummary& all,
                                         const ResponseFamily& family, bool intercept) {
    if (family.traits.couples_rows)
        return {{}, 0, columns_to_centre_within_strata(summaries.parts(), all)};
    if (!intercept && family.traits.has_intercept) return {};
    return {choose_shift(summaries.parts(), all.sums),
            family.traits.is_quadratic ? all.mean_of_y() : 0,
            {},
            all.outcomes.mean()};
}

/// A rough count of a call's operations, to tell a small one from a large one.
inline double path_operations(const Sizes& sizes, const ResponseFamily& family, Index n_paths) {
    // A path takes a few hundred passes or sweeps, and each row or column has some fixed cost.
    constexpr double rounds = 300, fixed_cost = 20;
    const double p = double(sizes.cols), paths = double(n_paths);
    if (family.traits.is_quadratic) return (sizes.entries + rounds * paths * p) * (p + fixed_cost);
    if (sizes.access == Access::passes) return rounds * paths * p * (p + fixed_cost);
    return rounds * paths * (sizes.entries + fixed_cost * double(sizes.rows)) / 2;
}

/// What a source without its columns must hold at once is refused before any pass.
inline void require_room_for_passes(const Sizes& sizes, const PathModel& model, Index n_paths) {
    const double penalties = double(model.penalties.size());
    if (!model.family->traits.is_quadratic) require_room_for_curvatures(sizes.cols, n_paths);
    if (model.measure != Measure::auc) return;
    require_memory(
        1.5 * double(sizes.rows) * double(grid_length(model.settings.options)) * penalties,
        "the AUC, which ranks every row at every lambda,", "use the deviance, or fewer lambdas");
}

/// A search finds the minimum of a smooth curve on a fine grid. `patience` ends that curve early,
/// given lambdas are each wanted, and a relaxed score jumps wherever a column enters.
inline bool allows_search(const PathModel& model) {
    constexpr Index least_lambdas = 30;
    const PathOptions& options = model.settings.options;
    return model.search == Search::automatic && measure_table[int(model.measure)].is_smooth &&
           !model.patience && !model.settings.term_limit && options.lambdas.size() == 0 &&
           options.n_lambdas >= least_lambdas && !is_relaxed(options);
}

inline std::vector<Matrix> score_by_moments(const SplitSummaries& summaries, const Indices& splits,
                                            const SplitPoints& points, Context& context) {
    return score_splits(points, 0, context, [&](Index s) {
        return summaries.with_test(splits[s], [&](const RowSummary& test) {
            std::vector<Vector> totals;
            for (const auto& penalty : points) totals.push_back(squared_errors(test, penalty[s]));
            return totals;
        });
    });
}

SHRINKPATH_BODY Vector weigh_test_sets(const SplitSummaries& summaries,
                                       const FamilyTraits& family) {
    Vector weights(summaries.resampling().n_splits());
    for (Index s = 0; s < weights.size(); ++s)
        weights[s] = summaries.with_test(s, std::mem_fn(&RowSummary::score_weight));
    const Index used = (weights.array() > 0).count();
    require(weights.size() != 1 || used == 1, "no held-out ",
            family.unit == Unit::stratum ? "stratum is in use" : "row has a positive weight",
            ", so there is nothing to score");
    require(weights.size() < 2 || used >= 2,
            "cross-validation needs at least 2 folds with a positive weight");
    return weights;
}

/// A split is left out if unpenalised columns separate its training set, but one must remain.
inline void require_some_split(const std::vector<PathRecord>& splits, const Vector& test_weights,
                               const ColumnNames& name, const FamilyTraits& family) {
    if (splits.empty() || !test_weights.isZero(0)) return;
    Indices columns;
    for (const PathRecord& split : splits)
        columns = merged(columns, sorted_unique(split.separating));
    refuse_separation(columns, name, family,
                      splits.size() == 1 ? " in the training rows" : " in every training set");
}

SHRINKPATH_BODY Outcome fit_paths(Source& source, const PathModel& model,
                                  const Resampling& resampling, const FirstPass* known) {
    const ResponseFamily& family = *model.family;
    const Sizes sizes = source.sizes();
    const Index n_splits = resampling.n_splits(), n_penalties = count_of(model.penalties);
    const Index n_paths = (n_splits + 1) * n_penalties;
    require(sizes.access != Access::moments || family.traits.is_quadratic, "a ",
            family.traits.keyword, " fit needs the rows, not their moments");
    if (family.lacks_parameter())
        fail("this call cannot estimate ", family.traits.parameters[0],
             "; pass that of a path or a fit, or use the poisson family");
    if (sizes.access == Access::passes) require_room_for_passes(sizes, model, n_paths);
    require_memory(
        double(n_paths) * double(grid_length(model.settings.options)) * figures_per_point,
        join("the paths of ", n_splits, " folds"), "use fewer folds or lambdas");
    const double operations = path_operations(sizes, family, n_paths);
    return execute(model.settings.options, operations, [&](Context& context) {
        const Plan plan =
            known ? known->plan : context.adopt(plan_for(sizes, family, resampling, n_penalties));
        const SplitSummaries summaries = known ? known->summaries.of_outcome(known->outcome)
                                               : source.summarise(resampling, plan, context);
        require(family.traits.form_of_y != FormOfY::outcomes ||
                    summaries.parts()[0].outcomes.count() > 0,
                "a ", family.traits.keyword, " fit needs the rows, since moments have one outcome");
        require(summaries.parts()[0].has_means || !model.intercept,
                "these moments were made without x_sum and y_sum, so a fit needs intercept=False");
        family.check_splits(summaries, model.measure, model.settings.options.class_names);
        std::optional<KroneckerModel> classes;
        if (family.traits.has_several_predictors)
            classes.emplace(summaries.train(-1), family.traits, model.settings.options,
                            model.intercept, source.names());
        const Index cols = classes ? classes->columns.count() : sizes.cols;
        if (classes && sizes.access == Access::passes && !plan.from_moments)
            require_room_for_curvatures(cols, n_paths);
        const Settings settings{classes ? classes->options : model.settings.options,
                                model.settings.solver,
                                model.settings.hessian,
                                classes ? classes->name : source.names(),
                                plan,
                                model.settings.term_limit,
                                plan.searches && allows_search(model)};

        Outcome outcome{model.family, model.penalties, model.measure, model.keeps_coef_sparse};
        Centring centring;
        const Observations* lent = nullptr;
        if (plan.from_moments && family.traits.absorbs)
            require_strata(outcome.strata = summaries.train(-1).strata, family);
        if (!plan.from_moments) {
            const RowSummary all = summaries.train(-1);
            require_strata(outcome.strata = all.strata, family);
            centring = choose_centring(summaries, all, family, model.intercept);
            // Chunks may have been read before the parameter was known.
            if (family.traits.estimates_parameter)
                source.use_parameter(family.parameters.begin()->second);
            lent = source.prepare(centring, plan, context);
        }

        const auto loss_of = [&](Index split) -> std::shared_ptr<const Loss> {
            RowSummary rows = summaries.train(split);
            TrainingSet set = describe_rows(rows, family, resampling, split, model.intercept);
            if (classes) set = set.with_predictors(classes->columns.n_predictors);
            return make_loss(std::move(set), std::move(rows), centring, lent, plan);
        };
        std::vector<PenaltyChoice> penalties =
            with_default_ridge(model.penalties, settings.options, family.traits.can_separate);
        for (PenaltyChoice& choice : penalties)
            choice.n_joint = family.traits.selects_jointly ? classes->columns.n_predictors : 1;
        PathSet paths(loss_of, n_splits, penalties, cols, settings);
        const auto make_pass = [&]() -> SharedPass {
            if (lent) return make_row_pass(*lent, family, plan);
            return
                [&](const auto& requests, Context& own) { return source.evaluate(requests, own); };
        };
        const auto score = [&](const Indices& splits, const SplitPoints& points) {
            if (plan.from_moments && model.measure == Measure::mse)
                return score_by_moments(summaries, splits, points, context);
            std::vector<CellSet> tests;
            for (const Index s : splits) tests.push_back(resampling.test[s]);
            return source.score(tests, points, model.measure, context);
        };
        Vector test_weights = weigh_test_sets(summaries, family.traits);
        if (model.measure == Measure::concordance && n_splits > 0) {
            test_weights =
                2 * score(first_indices(n_splits), {std::vector(n_splits, tied_point())})[0];
            require(!test_weights.isZero(0),
                    "no held-out event has another held-out row of its stratum at risk, so there "
                    "is no concordance; use the deviance");
        }
        Validator validator(paths, n_splits > 0 && !settings.term_limit ? n_penalties : 0,
                            model.patience, model.measure, std::move(test_weights));
        do {
            paths.run(make_pass, operations, context);
            validator.judge(score, context);
        } while (!validator.done());
        outcome.totals = std::move(validator.totals);
        outcome.searches = std::move(validator.searches);
        outcome.test_weights = std::move(validator.test_weights);
        outcome.tests = resampling.test;
        outcome.records = paths.results();
        require_some_split(outcome.records[0].splits, outcome.test_weights, settings.name,
                           family.traits);

        if (is_relaxed(settings.options)) {
            const auto relax = [&](const PenaltyRecords& records) {
                return relax_paths(records, loss_of, make_pass, settings, operations, context);
            };
            outcome.relax(settings.options.relax, relax, score);
        }
        const bool has_thresholds = model.wants_thresholds && family.traits.has_thresholds();
        for (Index k = 0; has_thresholds && k < count_of(outcome.records); ++k)
            outcome.thresholds.push_back(
                source.thresholds(outcome.records[k].whole.packed(), context));
        return outcome;
    });
}

}  // namespace shrinkpath::detail
