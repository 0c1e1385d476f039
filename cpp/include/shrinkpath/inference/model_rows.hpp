#pragma once

#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/inference/by_class.hpp"
#include "shrinkpath/inference/family_parameter.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/loss/make_loss.hpp"

namespace shrinkpath::detail {

/// The rows of an unpenalised fit after their first pass, which the constructor makes.
struct ModelRows {
    ModelRows(Source& its_source, const FitModel& its_model, Context& its_context)
        : source(its_source),
          model(its_model),
          family(model.family),
          traits(model.family->traits),
          terms(model.terms),
          context(its_context),
          plan(context.adopt(plan_for(source.sizes(), *model.family, {}, 0))) {
        const SplitSummaries summaries = source.summarise(everything, plan, context);
        RowSummary all = summaries.train(-1);
        require(all.has_means || !model.intercept,
                "these moments were made without x_sum and y_sum, so a fit needs intercept=False");
        require(all.has_yty, "standard errors need moments that were made with yty");
        require_strata(strata = all.strata, *family);
        TrainingSet training = describe_rows(all, *family, everything, -1, model.intercept);
        errors.emplace(model.errors, traits, all);
        if (source.sizes().access == Access::moments)
            errors->forbid_inferred_sampling("a fit from moments");
        if (model.firth) errors->forbid_inferred_sampling("Firth's correction");
        if (model.profiles) errors->forbid_inferred_sampling("a profile interval");
        means = all.sums.mean();
        weighting = all.weighting;
        centring = choose_centring(summaries, all, *family, model.intercept);
        context.begin_stage("steps", 0);
        const Observations* lent =
            plan.from_moments ? nullptr : source.prepare(centring, plan, context);
        terms.check(training.cols());
        if (traits.has_several_predictors) {
            family->check_splits(summaries, traits.measures[0], {});
            training = training.with_predictors(all.classes.size());
            terms = terms_of_classes(terms, training.layout());
            require_room_for_fit(training.cols(), traits);
        }
        if (family->lacks_parameter()) {
            require(errors->weight_type() != WeightType::precision, traits.parameters[0],
                    " cannot be estimated from rates with precision weights; fit the counts with "
                    "the logarithm of the exposure as an offset, or give ",
                    traits.parameters[0]);
            parameter = estimate_parameter(*make_loss(training, all, centring, lent, plan), source,
                                           context);
            source.use_parameter(parameter.value);
            family = with_parameter(*family, parameter.value);
            training = describe_rows(all, *family, everything, -1, model.intercept);
        }
        loss = make_loss(std::move(training), std::move(all), centring, lent, plan);
    }

    ModelRows(const ModelRows&) = delete;

    const TrainingSet& set() const { return loss->set(); }
    /// Null if the loss answers by itself, from moments.
    Source* passes() const { return plan.from_moments ? nullptr : &source; }

    /// Those of the sorted `columns` that are no class's intercept.
    Indices slopes_among(const Indices& columns) const {
        return without(columns, set().intercept_columns());
    }

    /// The slopes that could be estimated.
    Indices varying_columns() const {
        return without(slopes_among(nonzeros_of(set().sd)), columns_of_first_class(set()));
    }

    Source& source;
    const FitModel& model;
    /// The model's, with the estimate of a parameter that it lacks.
    SharedFamily family;
    ParameterEstimate parameter;
    const FamilyTraits& traits;
    /// On the columns of the loss.
    Terms terms;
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
