#pragma once

#include "shrinkpath/model/chunked.hpp"
#include "shrinkpath/model/fit_unpenalised.hpp"
#include "shrinkpath/model/in_memory.hpp"
#include "shrinkpath/model/moments.hpp"

// The unpenalised fit without strata, and its likelihood-ratio tests.
namespace shrinkpath {

struct GlmOptions : Execution {
    /// Per row; each may be empty. Weights count as frequencies.
    Vector weights, offset;
    /// A label per row, for the sandwich covariance.
    Labels cluster;
    Family family = Family::gaussian;
    bool intercept = true;
    /// Of the Tweedie family: above 1 and below 2, and by default 1.5.
    std::optional<double> power = std::nullopt;
    /// The sandwich covariance by row, where there is no `cluster`.
    bool robust = false;
    Dispersion dispersion = Dispersion::automatic;
    /// Whether to maximise the log-likelihood plus half the log determinant of the information.
    bool firth = false;
    Intervals intervals = Intervals::automatic;
    double level = 0.95;
};

namespace detail {

inline FitModel fit_model(const GlmOptions& options) {
    return {family_for(options.family, false), options.power, options.intercept,
            options.cluster.size() > 0, options};
}

inline SummarisedSource source_of(const Moments& moments, const GlmOptions& options) {
    require(options.weights.size() == 0 && options.offset.size() == 0,
            "weights and offset need the rows; pass them when the moments are computed");
    return {{moments.detail_data()}, {}};
}

}  // namespace detail

inline Fit glm_fit(const Features& x, const VectorRef& y, const GlmOptions& options = {}) {
    const detail::FitModel model = detail::fit_model(options);
    const auto source =
        detail::clustered_source({x.detail_data(), y, options.weights, options.offset, Labels()},
                                 options.cluster, *model.family);
    return detail::fit_unpenalised(*source, model);
}

inline Fit glm_fit(const Moments& moments, const GlmOptions& options = {}) {
    detail::SummarisedSource source = detail::source_of(moments, options);
    return detail::fit_unpenalised(source, detail::fit_model(options));
}

/// `lr_test` of each group of columns.
inline std::vector<Test> anova(const Fit& fit, const Features& x, const VectorRef& y,
                               const std::vector<Indices>& groups, const GlmOptions& options = {}) {
    const detail::FitModel model = detail::fit_model(options);
    const auto source =
        detail::clustered_source({x.detail_data(), y, options.weights, options.offset, Labels()},
                                 options.cluster, *model.family);
    return detail::lr_tests(*source, model, groups, fit.deviance, fit.null_deviance);
}

/// The test that the `columns` have no effect. The data and options must be those of the fit.
inline Test lr_test(const Fit& fit, const Features& x, const VectorRef& y, const Indices& columns,
                    const GlmOptions& options = {}) {
    return anova(fit, x, y, std::vector<Indices>(1, columns), options)[0];
}

}  // namespace shrinkpath
