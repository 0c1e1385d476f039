#pragma once

#include "shrinkpath/results/degrees_of_freedom.hpp"
#include "shrinkpath/results/estimates.hpp"
#include "shrinkpath/results/fields.hpp"

namespace shrinkpath::detail {

/// All that a fit knows of its p coefficients and, in a last row, its intercept.
///
/// A space of directions is held as two random mixtures of its basis, or as no column if it is
/// empty. Weights that are orthogonal to both are orthogonal to the space, but for a probability of
/// 1e-10.
struct Coefficients {
    /// One solution and its covariance. They hold for weights that are orthogonal to the spaces.
    /// A NaN in them makes NaN of every contrast that it enters.
    Vector finite;
    Matrix cov;
    /// The directions that no row says anything about; that only perfectly predicted rows do; and
    /// that only one unit of a sandwich does.
    Matrix aliased, unbounded, fragile;
    /// Under separation: directions, from all sides of their cone, in which the fit improves for
    /// ever.
    Matrix rays;
    DegreesOfFreedom df = {};
    /// What the fit reports of each of the p coefficients.
    Estimates own = {};

    SHRINKPATH_FIELDS(finite, cov, aliased, unbounded, fragile, rays, df, own)

    Index size() const { return finite.size() - 1; }

    /// A sum of the p coefficients for each row of `weights`.
    Estimates contrast(const Matrix& weights) const;
    /// With the delta method's error and Fieller's interval.
    Estimates ratio(Index a, Index b) const;
    /// Coefficients that were dropped as constant or aliased do not count.
    Test wald_test(const Indices& columns) const;

    /// The value and the variance of weights . (coefficients, intercept), with dropped ones as 0.
    std::pair<double, double> combine(const Vector& weights) const;
};

/// Two mixtures of the columns of `basis`, which are the same on every platform.
Matrix mixtures_of(const Matrix& basis);

/// With Student's p-values.
Estimates make_estimates(Vector values, const Vector& variances, Vector df);
inline Estimates make_estimates(const Vector& values, const Vector& variances, double df) {
    return make_estimates(values, variances, Vector(Vector::Constant(values.size(), df)));
}

}  // namespace shrinkpath::detail
