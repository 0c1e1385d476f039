#pragma once

#include "shrinkpath/data/features.hpp"
#include "shrinkpath/families/family_table.hpp"

// What follows from the coefficients and their covariance alone.
namespace shrinkpath {

/// A test that some coefficients are all 0. `statistic` is chi-squared or, where `df_residual`
/// is finite, F. It is NaN if there is nothing to test.
struct Test {
    double statistic = detail::not_a_number;
    Index df = 0;
    double p_value = detail::not_a_number, df_residual = detail::infinity;
};

/// Functions of a fit's coefficients, with intervals and p-values. What cannot be estimated is
/// NaN, and what separation makes infinite has an infinite `se`.
struct Estimates {
    Vector coef, se, p_value;
    /// Of Student's t, which is the normal distribution if this is infinite.
    double df_residual = detail::infinity;

    /// The ends of the profile intervals at `level`, in the rows that have one, and NaN in others.
    /// It may be empty.
    Matrix profile_limits = {};
    double level = 0.95;
    /// The rows whose interval is made on the log scale, as that of a ratio of means is.
    Indices log_scale_rows = {};

    /// Rows by 2.
    Matrix conf_int(std::optional<double> at_level = {}) const;
};

namespace detail {

/// e^values, if the family calls that by this `name`.
Matrix ratios(const Matrix& values, Family family, const char* name);

/// `chi_squared` is already over the dispersion.
Test make_test(double chi_squared, Index df, double df_residual);

/// x - reference, which has as many rows or a single one.
Matrix difference_of_rows(const FeatureData& x, const FeatureData& reference);

}  // namespace detail
}  // namespace shrinkpath
