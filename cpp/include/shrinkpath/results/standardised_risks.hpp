#pragma once

#include <array>

#include "shrinkpath/results/baseline.hpp"

namespace shrinkpath {

/// For each of `times`, four estimates from a Cox fit: the mean risk by then of the rows as they
/// are in `at_new`, that as they are in `at_reference`, the first less the second, and the first
/// over the second. The rows x and y, with their `options`, must be those of the fit.
Estimates marginal(const Fit& fit, const Features& x, const Survival& y, const Features& at_new,
                   const Features& at_reference, const VectorRef& times,
                   const MeanOptions& options = {});

namespace detail {

/// The fit's rows with some columns set. The offset may be empty.
struct Setting {
    FeatureData x;
    Vector offset;
};

/// A mean risk is sum(w F) / sum(w), with F = 1 - e^-H. By the delta method it has the variance of
/// sum(w H e^-H log H) / sum(w) in the logarithms, which `HazardErrors` gives. The sampling of the
/// rows adds to that, as for any other mean.
Estimates standardised_risks(const CoxSolution& fit, const FeatureData& x, const Survival& y,
                             const std::array<Setting, 2>& settings, const VectorRef& times,
                             const MeanOptions& options);

}  // namespace detail
}  // namespace shrinkpath
