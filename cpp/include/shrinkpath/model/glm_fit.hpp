#pragma once

#include "shrinkpath/model/moments.hpp"
#include "shrinkpath/results/fit.hpp"

// The unpenalised fit without strata, and its likelihood-ratio tests.
namespace shrinkpath {

struct GlmOptions : Execution {
    /// Per row; each may be empty.
    Vector weights, offset;
    /// A label per row, for the sandwich covariance.
    Labels cluster;
    Family family = Family::gaussian;
    bool intercept = true;
    /// Of the Tweedie family: above 1 and below 2, and by default 1.5.
    std::optional<double> power = std::nullopt;
    /// The sandwich covariance by row, where there is no `cluster`. Unset, it is used if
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
    /// Any family's parameters, by name.
    FamilyParameters family_parameters = {};
    /// Factors whose levels each get an intercept, in a linear or Poisson model.
    FactorLabels absorb = {};
    /// Labels of a second way in which the rows are clustered, besides `cluster`.
    Labels second_cluster = {};
};

Fit glm_fit(const Features& x, const VectorRef& y, const GlmOptions& options = {});

Fit glm_fit(const Moments& moments, const GlmOptions& options = {});

/// `lr_test` of each group of columns.
std::vector<Test> anova(const Fit& fit, const Features& x, const VectorRef& y,
                        const std::vector<Indices>& groups, const GlmOptions& options = {});

/// The test that the `columns` have no effect. The data and options must be those of the fit.
inline Test lr_test(const Fit& fit, const Features& x, const VectorRef& y, const Indices& columns,
                    const GlmOptions& options = {}) {
    return anova(fit, x, y, std::vector<Indices>(1, columns), options)[0];
}

}  // namespace shrinkpath
