#pragma once

#include "shrinkpath/data/features.hpp"
#include "shrinkpath/families/family_table.hpp"

// What follows from the coefficients and their covariance alone.
namespace shrinkpath {

/// A test that some coefficients are all 0. `statistic` is chi-squared or, where a dispersion was
/// estimated and `df_residual` is finite, F. It is NaN if there is nothing to test.
struct Test {
    double statistic = detail::not_a_number;
    Index df = 0;
    double p_value = detail::not_a_number, df_residual = detail::infinity;
};

/// Functions of a fit's coefficients, with Wald's intervals and p-values.
struct Estimates {
    Vector coef, se, p_value;
    /// Of Student's t, which is the normal distribution if this is infinite.
    double df_residual = detail::infinity;

    /// Rows by 2.
    Matrix conf_int(double level = 0.95) const;
};

namespace detail {

/// e^values, if the family calls that by this `name`.
Matrix ratios(const Matrix& values, Family family, const char* name);

/// `chi_squared` is already over the dispersion.
Test make_test(double chi_squared, Index df, double df_residual);

/// A coefficient that was not estimated is NaN, and one that separates has an infinite variance.
struct Coefficients {
    const Vector& coef;
    const Matrix& cov;
    double df_residual;

    void check(Index j) const {
        require(j >= 0 && j < coef.size(), "there is no column ", j, " among the ", coef.size(),
                " of the fit");
    }

    /// The variance of weights . coef.
    double variance(const Vector& weights) const;

    Estimates with_tails(Vector values, const Vector& variances) const;

    Estimates contrast(const Matrix& weights) const;

    /// By the delta method.
    Estimates ratio(Index a, Index b) const;

    /// Coefficients that were not estimated do not count.
    Test wald_test(const Indices& columns) const;
};

/// x - reference, which has as many rows or a single one.
Matrix difference_of_rows(const FeatureData& x, const FeatureData& reference);

}  // namespace detail
}  // namespace shrinkpath
