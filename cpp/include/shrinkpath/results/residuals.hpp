#pragma once

#include "shrinkpath/results/absorbed.hpp"
#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/predict.hpp"

namespace shrinkpath {

/// A Cox model has `deviance` and `martingale`, and other models have all but the latter.
enum class Residual { deviance, pearson, response, martingale };

struct ResidualOptions : Execution {
    Residual kind = Residual::deviance;
    /// Per row, as in the fit; each may be empty.
    Vector weights, offset;
    /// Those of a conditional model.
    Labels strata;
    /// Those of a model with absorbed factors, which gives these rows intercepts of their own.
    FactorLabels absorb = {};
};

namespace detail {

/// What residuals need of a fit.
struct FittedMeans {
    SharedFamily family;
    const Coefficients& coefficients;
    /// Whether a row's variance is inverse to its weight. Other weights only count rows.
    bool has_precision_weights;
};

/// `y` is the table of the family's response. A row of a stratum that the fit drops gets NaN.
Vector residuals(const FeatureData& x, const TableRef& y, const FittedMeans& fit,
                 const ResidualOptions& options);

}  // namespace detail
}  // namespace shrinkpath
