#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/model/glm_fit.hpp"
#include "shrinkpath/sources/chunked.hpp"

namespace shrinkpath {
namespace detail {

inline FitModel fit_model(const GlmOptions& options) {
    return {make_family(family_without_strata(options), parameters_in(options)), options.intercept,
            options.cluster.size() > 0, options};
}

inline std::unique_ptr<Source> source_of(const Moments& moments, const GlmOptions& options) {
    require(options.weights.size() == 0 && options.offset.size() == 0,
            "weights and offset need the rows; pass them when the moments are computed");
    require(options.absorb.empty(), "absorbing factors needs the rows, not their moments");
    return make_summarised_source({moments.detail_data()});
}

}  // namespace detail

SHRINKPATH_BODY Fit glm_fit(const Features& x, const VectorRef& y, const GlmOptions& options) {
    const detail::FitModel model = detail::fit_model(options);
    const auto source = detail::clustered_source(
        {x.detail_data(), y, options.weights, options.offset, Labels(), {}, &options.absorb},
        options.cluster, *model.family, options.second_cluster);
    return detail::fit_unpenalised(*source, model);
}

SHRINKPATH_BODY Fit glm_fit(const Moments& moments, const GlmOptions& options) {
    return detail::fit_unpenalised(*detail::source_of(moments, options),
                                   detail::fit_model(options));
}

SHRINKPATH_BODY std::vector<Test> anova(const Fit& fit, const Features& x, const VectorRef& y,
                                        const std::vector<Indices>& groups,
                                        const GlmOptions& options) {
    const detail::FitModel model = detail::fit_model(options);
    const auto source = detail::clustered_source(
        {x.detail_data(), y, options.weights, options.offset, Labels(), {}, &options.absorb},
        options.cluster, *model.family);
    return detail::tests_of_terms(fit, *source, model, groups);
}

}  // namespace shrinkpath
