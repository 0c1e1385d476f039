#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/model/clogit_fit.hpp"

namespace shrinkpath {
namespace detail {

inline FitModel fit_model(const FitOptions& options) {
    return {make_family(family_for(options.family, true)), false, options.cluster.size() > 0,
            options};
}

}  // namespace detail

SHRINKPATH_BODY ConditionalFit clogit_fit(const Features& x, const VectorRef& y,
                                          const LabelsRef& strata, const FitOptions& options) {
    const detail::FitModel model = detail::fit_model(options);
    const auto source = detail::clustered_source(
        {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
        options.cluster, *model.family, options.second_cluster);
    return detail::fit_unpenalised(*source, model);
}

SHRINKPATH_BODY std::vector<Test> anova(const ConditionalFit& fit, const Features& x,
                                        const VectorRef& y, const LabelsRef& strata,
                                        const std::vector<Indices>& groups,
                                        const FitOptions& options) {
    const detail::FitModel model = detail::fit_model(options);
    const auto source = detail::clustered_source(
        {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
        options.cluster, *model.family);
    return detail::tests_of_terms(fit, *source, model, groups);
}

}  // namespace shrinkpath
