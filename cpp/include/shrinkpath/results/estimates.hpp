#pragma once

#include "shrinkpath/families/family_table.hpp"
#include "shrinkpath/matrices/features.hpp"
#include "shrinkpath/results/fields.hpp"

// What follows from the coefficients and their covariance alone.
namespace shrinkpath {

/// A test that some coefficients are all 0. `statistic` is chi-squared or, where `df_residual`
/// is finite, F. It is NaN if there is nothing to test.
struct Test {
    double statistic = detail::not_a_number;
    Index df = 0;
    double p_value = detail::not_a_number, df_residual = detail::infinity;
    /// Whether it is Wald's test, which `lr_test` gives too once the data have chosen a sandwich.
    bool is_wald = false;

    SHRINKPATH_FIELDS(statistic, df, p_value, df_residual, is_wald)
};

/// How an interval follows from an estimate b, its standard error s and Student's t.
enum class IntervalKind {
    /// b +- t s.
    wald,
    /// The same on the scale of the logarithm or the logit, by the delta method.
    log,
    logit,
    /// The b + d for which d^2 <= t^2 (s^2 - 2 c d + g d^2), which may be unbounded (Fieller,
    /// 1954).
    /// The parts are c and g.
    fieller,
    /// The smallest that holds Wald's and a second one, whose b, s and degrees of freedom are the
    /// parts.
    hull
};

/// Functions of a fit's coefficients, with intervals and p-values. What cannot be estimated is
/// NaN, and what separation makes infinite has an infinite `se`.
struct Estimates {
    Vector coef, se, p_value;
    /// Per row: those of Student's t, which is the normal distribution if they are infinite.
    Vector df = {};

    /// The ends of the profile intervals at `level`, in the rows that have one, and NaN in others.
    /// It may be empty.
    Matrix profile_limits = {};
    double level = 0.95;
    /// Per row, or empty if all are Wald's. The parts are rows by 3, if some kind has any.
    std::vector<IntervalKind> interval_kinds = {};
    Matrix interval_parts = {};

    SHRINKPATH_FIELDS(coef, se, p_value, df, profile_limits, level, interval_kinds, interval_parts)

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
