#pragma once

#include "shrinkpath/model/fit_unpenalised.hpp"
#include "shrinkpath/model/in_memory.hpp"

// The unpenalised fit of matched sets, and its likelihood-ratio tests.
namespace shrinkpath {

struct FitOptions : Execution {
    /// Per row; each may be empty. Weights count as frequencies.
    Vector weights, offset;
    /// A label per row, constant within strata, for the sandwich covariance.
    Labels cluster;
    /// If set, the number of cases that every stratum in use must have.
    std::optional<Index> n_cases;
    /// `binomial` for a y of 0 or 1, or `poisson` for counts.
    Family family = Family::binomial;
    /// The sandwich covariance by stratum, where there is no `cluster`.
    bool robust = false;
    Dispersion dispersion = Dispersion::automatic;
    /// Whether to maximise the log-likelihood plus half the log determinant of the information.
    bool firth = false;
    Intervals intervals = Intervals::automatic;
    double level = 0.95;
};

namespace detail {

inline FitModel fit_model(const FitOptions& options) {
    return {family_for(options.family, true), {}, false, options.cluster.size() > 0, options};
}

}  // namespace detail

/// The exact conditional fit, with standard errors from the exact information.
inline ConditionalFit clogit_fit(const Features& x, const VectorRef& y, const LabelsRef& strata,
                                 const FitOptions& options = {}) {
    const detail::FitModel model = detail::fit_model(options);
    const auto source = detail::clustered_source(
        {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
        options.cluster, *model.family);
    return detail::fit_unpenalised(*source, model);
}

/// `lr_test` of each group of columns.
inline std::vector<Test> anova(const ConditionalFit& fit, const Features& x, const VectorRef& y,
                               const LabelsRef& strata, const std::vector<Indices>& groups,
                               const FitOptions& options = {}) {
    const detail::FitModel model = detail::fit_model(options);
    const auto source = detail::clustered_source(
        {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
        options.cluster, *model.family);
    return detail::lr_tests(*source, model, groups, fit.deviance, fit.null_deviance);
}

/// The test that the `columns` have no effect. The data and options must be those of the fit.
inline Test lr_test(const ConditionalFit& fit, const Features& x, const VectorRef& y,
                    const LabelsRef& strata, const Indices& columns,
                    const FitOptions& options = {}) {
    return anova(fit, x, y, strata, std::vector<Indices>(1, columns), options)[0];
}

}  // namespace shrinkpath
