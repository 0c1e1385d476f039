#pragma once

#include "shrinkpath/results/cox_solution.hpp"
#include "shrinkpath/results/fields.hpp"

namespace shrinkpath::detail {

/// The uncertainty of a Cox fit's cumulative hazards H(t | x) = H(t) e^(x b).
///
/// Let m(t) be the mean of x over the risk sets up to t, weighted by the increments of H. A row at
/// m(t) has a hazard that is not moved by a small change in b. So log H(t | x) has the variance
///
///     variance(t) + 2 (x - m(t))' covariance(t) + (x - m(t))' cov (x - m(t)).
///
/// Under the model the middle term is 0 (Tsiatis, 1981). `HazardInfluence` explains the sandwich.
struct HazardErrors {
    /// A row for each time of the baseline. Without a sandwich, `covariance` has no columns.
    Vector variance;
    Matrix means, covariance;
    /// Per stratum: the degrees of freedom of `variance`.
    Vector df;
    /// That of the coefficients, and directions in which they have none.
    Matrix cov, undetermined;
    /// From the fit's `DegreesOfFreedom`. The matrices are empty unless those vary.
    double most_df = infinity, least_df = infinity;
    Matrix inverse_information, squared_shares;
    double level = 0.95;

    SHRINKPATH_FIELDS(variance, means, covariance, df, cov, undetermined, most_df, least_df,
                      inverse_information, squared_shares, level)
};

/// From the fit's own rows, of which `link` is the `hazard_link`.
HazardErrors hazard_errors(const CoxSolution& fit, const FeatureData& x, const TableRef& link,
                           const Survival& y, const MeanOptions& options);

/// The degrees of freedom of a sum of independent variances (Satterthwaite, 1946).
class PooledDf {
  public:
    PooledDf& add(double variance, double df) {
        total_ += variance;
        squares_ += square(variance) / df;
        return *this;
    }

    double at_most(double most) const {
        return squares_ > 0 ? std::min(most, square(total_) / squares_) : most;
    }

  private:
    double total_ = 0, squares_ = 0;
};

}  // namespace shrinkpath::detail
