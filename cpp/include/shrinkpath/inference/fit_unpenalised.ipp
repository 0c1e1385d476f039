#include "shrinkpath/core/body.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/inference/fitted_model.hpp"

namespace shrinkpath::detail {

/// Calls `use` with the fitted model.
template <class Use>
auto with_fitted_model(Source& source, const FitModel& model, const Use& use) {
    const FamilyTraits& traits = model.family->traits;
    require(traits.form_of_y != FormOfY::outcomes, "a ", traits.keyword,
            " model has only penalised paths, since without a penalty its outcomes are separate "
            "models; fit each by itself");
    const Sizes sizes = source.sizes();
    require(sizes.access != Access::moments || traits.is_quadratic, "a ", traits.keyword,
            " fit needs the rows, not their moments");
    require(sizes.access != Access::moments || !model.errors.asks_for_sandwich(),
            "a sandwich covariance needs the rows, not their moments");
    const double p = double(sizes.cols);
    constexpr double usual_steps = 5, fits_per_profile = 5, fixed_cost = 20;
    require_room_for_fit(sizes.cols, traits);
    const double steps = usual_steps * (1 + (model.profiles ? fits_per_profile * p : 0));
    return execute(model.execution, steps * (sizes.entries + p * p) * (p + fixed_cost),
                   [&](Context& context) {
                       FittedModel fitted(source, model, context);
                       return use(fitted);
                   });
}

SHRINKPATH_BODY ConditionalFit fit_unpenalised(Source& source, const FitModel& model) {
    return with_fitted_model(source, model, [](FittedModel& fitted) { return fitted.result(); });
}

SHRINKPATH_BODY std::vector<Test> lr_tests(Source& source, FitModel model,
                                           const std::vector<Indices>& groups, double deviance,
                                           double null_deviance) {
    // Far above rounding and what separation leaves, and far below the share of one row.
    constexpr double share_of_deviance = 1e-9, share_of_null_deviance = 1e-10;
    require(!model.errors.asks_for_sandwich(),
            "a likelihood-ratio test cannot be robust, and this fit has a sandwich covariance; "
            "use wald_test");
    model.errors.robust = false;
    return with_fitted_model(source, model, [&](FittedModel& fitted) {
        fitted.errors().forbid_inferred_sampling("a likelihood-ratio test");
        require(std::abs(fitted.deviance() - deviance) <=
                    share_of_deviance * std::abs(deviance) +
                        share_of_null_deviance * std::abs(null_deviance),
                "this is not the data of the fit: it gives a deviance of ", fitted.deviance(),
                ", and the fit has ", deviance, "; pass the same rows, weights and offset");
        std::vector<Test> tests;
        for (const Indices& columns : groups) tests.push_back(fitted.lr_test(columns));
        return tests;
    });
}

}  // namespace shrinkpath::detail
