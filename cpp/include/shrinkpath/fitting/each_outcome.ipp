#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/each_outcome.hpp"
#include "shrinkpath/fitting/kept_fits.hpp"
#include "shrinkpath/fitting/shared_ridge.hpp"
#include "shrinkpath/sources/chunked.hpp"

namespace shrinkpath::detail {

/// The first pass of all outcomes. Results keep it, to fit their folds again.
struct SharedMoments {
    /// `summarise` takes the resampling and the plan.
    template <class Summarise>
    SharedMoments(const Source& source, Resampling splits, const Plan& route,
                  const Summarise& summarise)
        : resampling(std::move(splits)),
          plan(route),
          summaries(summarise(resampling, plan)),
          shape(make_source_like(source)) {
        summaries.keep_every_set();
    }

    SharedMoments(const SharedMoments&) = delete;

    /// Without `rows` it can only score by moments.
    Outcome fit(Index outcome, const PathModel& model, Source* rows = nullptr) const {
        const FirstPass known{plan, summaries, outcome};
        return fit_paths(rows ? *rows : *shape, model, resampling, &known);
    }

    const Resampling resampling;
    const Plan plan;
    SplitSummaries summaries;
    const std::unique_ptr<Source> shape;
};

/// Fits the outcomes of one call, and hands each over as soon as it is done, so that the points of
/// only a few outcomes' folds are in memory at a time.
class EachOutcome {
  public:
    /// `source` has all `count` outcomes. `rows` are null unless it is in memory.
    EachOutcome(Source& source, const GivenRows* rows, Index count, const PathModel& model,
                Division division)
        : source_(source),
          rows_(rows),
          count_(count),
          options_(model.settings.options),
          names_(std::exchange(options_.class_names, {})),
          model_(with_options(model, options_)),
          division_(std::move(division)),
          sizes_(source.sizes()) {
        options_.weights = options_.offset = Vector();
        const FamilyTraits& family = model.family->traits;
        require(family.form_of_y == FormOfY::numbers && !family.has_strata, "a ", family.keyword,
                " model takes one outcome, and y has ", count);
        const double points = double(count) * double(model.penalties.size()) *
                              double(grid_length(model.settings.options));
        const bool is_dense = !model.keeps_coef_sparse || is_ridge();
        const double width = double(is_dense ? sizes_.cols : std::min(sizes_.rows, sizes_.cols));
        require_memory(points * (figures_per_point + 1.5 * width),
                       join("the paths of ", count, " outcomes"),
                       "fit fewer outcomes at a time, or lower n_lambdas");
    }

    EachOutcome(const EachOutcome&) = delete;

    ByOutcome<Path> paths() {
        ByOutcome<Path> all(count_);
        run([&](Index k, Outcome& outcome, bool) { all[k] = outcome.paths(); });
        return all;
    }

    ByOutcome<CrossValidation> validations() {
        ByOutcome<CrossValidation> all(count_);
        const auto kept = std::make_shared<const KeptModel>(model_);
        run([&](Index k, Outcome& outcome, bool is_by_ridge) {
            outcome.keeps_only_best = true;
            all[k] = outcome.validations({}, division_.cells, [&](Index penalty) {
                return is_by_ridge ? ridge_->refit(k)
                                   : KeptModel::refit(kept, penalty, again(k, outcome.family));
            });
        });
        all[0][0].folds = division_.folds;
        return all;
    }

  private:
    static PathModel with_options(const PathModel& model, const PathOptions& options) {
        PathModel own(model, options);
        own.patience = model.patience;
        own.keeps_coef_sparse = model.keeps_coef_sparse;
        return own;
    }

    bool is_ridge() const {
        const FamilyTraits& family = model_.family->traits;
        return family.is_quadratic && !family.absorbs && SharedRidge::suits(model_, sizes_.cols);
    }

    template <class Take>
    void run(const Take& take) {
        const double operations =
            100 * double(count_) * (sizes_.entries + 1e3 * double(sizes_.cols));
        execute(model_.settings.options, operations, [&](Context& context) {
            share_what_pays(context);
            // Each of many outcomes has one thread, and each of a few has them all.
            constexpr Index least_outcomes_per_thread = 2;
            const bool is_parallel =
                count_ >= least_outcomes_per_thread * context.threads() &&
                (!has_moments() ||
                 context.threads() <=
                     planning::most_outcomes_at_once(sizes_, division_.resampling.n_splits()));
            context.begin_stage("outcomes", count_);
            const auto fit_one = [&](Index k) {
                context.checkpoint();
                std::optional<Outcome> outcome = ridge_ ? ridge_->fit(k) : std::nullopt;
                const bool is_by_ridge = outcome.has_value();
                if (!outcome) outcome = fit(k, is_parallel ? 1 : context.threads(), context);
                take(k, *outcome, is_by_ridge);
                context.advance(1);
            };
            if (is_parallel) return parallel_for(context, count_, operations, fit_one);
            for (Index k = 0; k < count_; ++k) fit_one(k);
        });
    }

    void share_what_pays(Context& context) {
        const ResponseFamily& family = *model_.family;
        const Resampling& resampling = division_.resampling;
        Plan plan = plan_for(sizes_, family, resampling, count_of(model_.penalties));
        plan.shares_ridge =
            is_ridge() && planning::suits_shared_ridge(sizes_, plan, count_, resampling.n_splits());
        plan = context.adopt(plan);
        const bool can_share = count_ > 1 && !family.traits.absorbs;
        if (!rows_ || (can_share && (plan.from_moments || plan.shares_ridge))) {
            context.note("outcomes in one pass", count_);
            moments_ = std::make_shared<const SharedMoments>(
                source_, resampling, plan, [&](const Resampling& own, const Plan& route) {
                    return source_.summarise(own, route, context);
                });
            if (can_share && plan.shares_ridge)
                ridge_.emplace(model_, moments_->summaries, rows_, *division_.cells, context);
        }
        if (!refits_from_moments() && resampling.n_splits() > 0)
            kept_rows_ = std::make_shared<const KeptRows>(*rows_, division_);
    }

    bool has_moments() const { return moments_ && moments_->plan.from_moments; }
    bool refits_from_moments() const { return has_moments() && model_.measure == Measure::mse; }

    /// A call of its own, which stops when the `whole` is to stop.
    Outcome fit(Index k, int threads, Context& whole) const {
        PathOptions options = options_;
        options.threads = threads;
        options.monitor = [&](const Progress&) { return whole.checkpoint(), true; };
        if (k > 0 || has_moments()) options.detail_data = nullptr;
        PathModel model = with_options(model_, options);
        try {
            if (refits_from_moments()) return moments_->fit(k, model);
            const GivenRows own{rows_->x,      rows_->response.col(k), rows_->weights,
                                rows_->offset, rows_->strata,          rows_->n_cases,
                                rows_->absorb};
            if (model.family->lacks_parameter())
                model.family = with_estimated_parameter(own, model, division_).family;
            const auto source = make_memory_source(own, *model.family);
            division_.apply_to(*source);
            return has_moments() ? moments_->fit(k, model, source.get())
                                 : fit_paths(*source, model, division_.resampling);
        } catch (const std::invalid_argument& error) {
            fail("outcome ", k < count_of(names_) ? names_[k] : join(k), ": ", error.what());
        }
    }

    /// The `family` has the outcome's own estimate of any parameter.
    KeptModel::Fit again(Index k, SharedFamily family) const {
        if (refits_from_moments()) {
            return [moments = moments_, k](const FeatureData*, const PathModel& model) {
                return moments->fit(k, model);
            };
        }
        return [rows = kept_rows_, k, family](const FeatureData* x, PathModel model) {
            model.family = family;
            return rows->fit(x, {k, k + 1}, model);
        };
    }

    Source& source_;
    const GivenRows* rows_;
    Index count_;
    /// Each outcome copies them, so they lack all that has a value per row or outcome.
    PathOptions options_;
    std::vector<std::string> names_;
    PathModel model_;
    Division division_;
    Sizes sizes_;
    std::shared_ptr<const SharedMoments> moments_;
    std::optional<SharedRidge> ridge_;
    std::shared_ptr<const KeptRows> kept_rows_;
};

/// A family in which no value of y decides which rows are used, or which fold a row is in.
inline SharedFamily family_for_all_outcomes(const GivenRows& rows, const ResponseFamily& family) {
    require_rows(rows.x);
    require(rows.response.cols() > 0, "y has no columns");
    return make_family(family.traits.absorbs ? absorbing_family({})
                                             : family_for(std::nullopt, false));
}

SHRINKPATH_BODY ByOutcome<Path> paths_of_each(const GivenRows& rows, const PathModel& model) {
    if (model.family->traits.form_of_y == FormOfY::outcomes) return {paths_in_memory(rows, model)};
    const SharedFamily family = family_for_all_outcomes(rows, *model.family);
    const auto source = make_memory_source(rows, *family);
    return EachOutcome(*source, &rows, rows.response.cols(), model, {}).paths();
}

SHRINKPATH_BODY ByOutcome<CrossValidation> validations_of_each(const GivenRows& rows,
                                                               const PathModel& model,
                                                               const FoldOptions& folding) {
    if (model.family->traits.form_of_y == FormOfY::outcomes)
        return {validations_in_memory(rows, model, folding)};
    const SharedFamily family = family_for_all_outcomes(rows, *model.family);
    check_fold_options(folding, rows.x.rows());
    const auto source = make_memory_source(rows, *family);
    // Without a row in use, the fit says why.
    if (source->rows().y.size() == 0) paths_of_each(rows, model);
    const Division division = divide_rows(source->rows(), rows.x.rows(), family->traits, folding);
    division.apply_to(*source);
    return EachOutcome(*source, &rows, rows.response.cols(), model, division).validations();
}

/// Calls `finish` with the fits of the outcomes of some `cells`.
template <class Finish>
auto from_moments(std::vector<RowSummary> cells, ColumnNames names, const PathModel& model,
                  Resampling resampling, const Finish& finish) {
    require(model.family->traits.is_quadratic && !model.family->traits.absorbs &&
                model.measure == Measure::mse,
            "these fits of several outcomes need the rows, not their moments");
    const Index count = std::max<Index>(cells.at(0).outcomes.count(), 1);
    const auto source = make_summarised_source(std::move(cells), std::move(names));
    EachOutcome each(*source, nullptr, count, model, {std::move(resampling)});
    return finish(each);
}

SHRINKPATH_BODY ByOutcome<Path> paths_of_sums(std::vector<RowSummary> cells, ColumnNames names,
                                              const PathModel& model) {
    return from_moments(std::move(cells), std::move(names), model, {},
                        std::mem_fn(&EachOutcome::paths));
}

SHRINKPATH_BODY ByOutcome<CrossValidation> validations_of_sums(std::vector<RowSummary> cells,
                                                               ColumnNames names,
                                                               const PathModel& model,
                                                               Resampling resampling) {
    return from_moments(std::move(cells), std::move(names), model, std::move(resampling),
                        std::mem_fn(&EachOutcome::validations));
}

}  // namespace shrinkpath::detail
