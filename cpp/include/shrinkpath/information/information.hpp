#pragma once

#include "shrinkpath/core/types.hpp"

// What standard errors need of the rows at one point: on its columns, and then the column of ones.
namespace shrinkpath::detail {

struct InformationWanted {
    /// Whether the Pearson sums are wanted.
    bool pearson_sums = false;
    /// Whether a row of weight v is v rows. Otherwise it is the mean of v trials.
    bool has_copies = true;
    /// A row whose information per unit of weight is no more than this is predicted perfectly.
    double least_information = 0;
};

/// Sums over the rows that are not predicted perfectly, with each y taken as a count.
struct PearsonSums {
    /// Pearson's chi-squared, and its variance under the model for counts or proportions.
    double pearson = 0, variance_of_pearson = 0;
    /// Of y - mu, and the model's variances of y.
    double squares = 0, variances = 0;
    /// The rows that are left out, and those whose count is above 1 or is not whole.
    double n_perfect = 0, n_above_one = 0, n_fractions = 0;
    /// The rows whose y is neither 0 nor 1.
    double n_not_binary = 0;

    PearsonSums& operator+=(const PearsonSums& other) {
        pearson += other.pearson;
        variance_of_pearson += other.variance_of_pearson;
        squares += other.squares;
        variances += other.variances;
        n_perfect += other.n_perfect;
        n_above_one += other.n_above_one;
        n_fractions += other.n_fractions;
        n_not_binary += other.n_not_binary;
        return *this;
    }
};

/// What the variance of Pearson's statistic loses when m counts have a given total (Haldane, 1937).
inline double variance_lost_to_total(double m, double total) {
    return 2 + (m * m + 2 * m - 2) / total;
}

struct Information {
    /// Minus the expected Hessian of the weighted log-likelihood.
    Matrix hessian;
    PearsonSums pearson_sums = {};
};

}  // namespace shrinkpath::detail
