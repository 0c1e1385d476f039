#pragma once

#include "shrinkpath/results/fit.hpp"

// The unpenalised fit of matched sets, and its likelihood-ratio tests.
namespace shrinkpath {

struct FitOptions : Execution {
    /// Per row; each may be empty.
    Vector weights, offset;
    /// A label per row, constant within strata, for the sandwich covariance.
    Labels cluster;
    /// If set, the number of cases that every stratum in use must have.
    std::optional<Index> n_cases;
    /// `binomial` for a y of 0 or 1, or `poisson` for counts.
    Family family = Family::binomial;
    /// The sandwich covariance by stratum, where there is no `cluster`. Unset, it is used if
    /// the data contradict the model's variance.
    std::optional<bool> robust = std::nullopt;
    Dispersion dispersion = Dispersion::automatic;
    /// Whether to maximise the log-likelihood plus half the log determinant of the information.
    bool firth = false;
    Intervals intervals = Intervals::automatic;
    double level = 0.95;
    WeightType weight_type = WeightType::automatic;
    /// Whether a sandwich is the jackknife, with t and F. Otherwise it is the plain one.
    bool small_sample = true;
    /// A label per column that says which make one term, and the labels of the terms that are
    /// factors. They matter for aliasing, and for the degrees of freedom of a term's test.
    Labels terms = {};
    Indices factors = {};
    /// Labels of a second way in which the rows are clustered, besides `cluster`.
    Labels second_cluster = {};
};

/// The exact conditional fit, with standard errors from the exact information.
ConditionalFit clogit_fit(const Features& x, const VectorRef& y, const LabelsRef& strata,
                          const FitOptions& options = {});

/// `lr_test` of each group of columns.
std::vector<Test> anova(const ConditionalFit& fit, const Features& x, const VectorRef& y,
                        const LabelsRef& strata, const std::vector<Indices>& groups,
                        const FitOptions& options = {});

/// The test that the `columns` have no effect. The data and options must be those of the fit.
inline Test lr_test(const ConditionalFit& fit, const Features& x, const VectorRef& y,
                    const LabelsRef& strata, const Indices& columns,
                    const FitOptions& options = {}) {
    return anova(fit, x, y, strata, std::vector<Indices>(1, columns), options)[0];
}

}  // namespace shrinkpath
