#pragma once

#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/inference/fit_model.hpp"
#include "shrinkpath/loss/make_loss.hpp"

namespace shrinkpath::detail {

/// The rows of an unpenalised fit after their first pass, which the constructor makes.
struct ModelRows {
    ModelRows(Source& its_source, const FitModel& its_model, Context& its_context)
        : source(its_source),
          model(its_model),
          traits(model.family->traits),
          context(its_context),
          plan(context.adopt(plan_for(source.sizes(), *model.family, {}, 0))) {
        const ResponseFamily& family = *model.family;
        const SplitSummaries summaries = source.summarise(everything, plan, context);
        RowSummary all = summaries.train(-1);
        require(all.has_means || !model.intercept,
                "these moments were made without x_sum and y_sum, so a fit needs intercept=False");
        require(all.has_yty, "standard errors need moments that were made with yty");
        require_strata(strata = all.strata, family);
        TrainingSet training = describe_rows(all, family, everything, -1, model.intercept);
        errors.emplace(model.errors, traits, all);
        if (source.sizes().access == Access::moments)
            errors->forbid_inferred_sampling("a fit from moments");
        if (model.firth) errors->forbid_inferred_sampling("Firth's correction");
        if (model.profiles) errors->forbid_inferred_sampling("a profile interval");
        means = all.sums.mean();
        weighting = all.weighting;
        centring = choose_centring(summaries, all, family, model.intercept);
        context.begin_stage("steps", 0);
        const Observations* lent =
            plan.from_moments ? nullptr : source.prepare(centring, plan, context);
        model.terms.check(training.cols());
        loss = make_loss(std::move(training), std::move(all), centring, lent, plan);
    }

    ModelRows(const ModelRows&) = delete;

    const TrainingSet& set() const { return loss->set(); }
    /// Null if the loss answers by itself, from moments.
    Source* passes() const { return plan.from_moments ? nullptr : &source; }
    Indices varying_columns() const { return nonzeros_of(set().sd); }

    Source& source;
    const FitModel& model;
    const FamilyTraits& traits;
    Context& context;
    const Resampling everything;
    const Plan plan;
    StrataCounts strata;
    Centring centring;
    std::optional<ErrorModel> errors;
    Vector means;
    WeightFacts weighting;
    std::unique_ptr<const Loss> loss;
};

}  // namespace shrinkpath::detail
