#pragma once

#include "shrinkpath/moments/row_summary.hpp"

namespace shrinkpath::detail {

/// What to take off the columns and y so that products with them lose no digits. Wherever the mean
/// is modest it is nothing, so that most data is multiplied where it lies and sparse data stays so.
struct Centring {
    /// A value per column, or empty.
    Vector shift;
    double response_shift = 0;
    /// With strata: the columns that are taken relative to their stratum's first row.
    Indices within_strata;
    /// With several outcomes, in place of `response_shift`. Only rows in memory are shifted so.
    Vector outcome_shifts = {};
};

/// A mean of up to 8 standard deviations costs a product under one digit.
constexpr double most_harmless_squared_mean = 64;

/// A shift is the median over the `parts`, so that an outlier in one of them does not spoil the fit
/// that leaves it out.
inline Vector choose_shift(const std::vector<RowSummary>& parts, const MomentSums& all) {
    Vector shift = Vector::Zero(all.size() - 1);
    std::vector<double> means;
    for (Index j = 0; j < shift.size(); ++j) {
        const double squared_mean = all.weight * square(all.origin[j] + all.offset[j]);
        if (squared_mean <= most_harmless_squared_mean * all.cross(j, 0)) continue;
        means.clear();
        for (const RowSummary& part : parts) {
            if (part.sums.weight > 0) means.push_back(part.sums.origin[j] + part.sums.offset[j]);
        }
        if (means.empty()) continue;
        std::nth_element(means.begin(), means.begin() + means.size() / 2, means.end());
        shift[j] = means[means.size() / 2];
    }
    return shift;
}

/// For the same reason, the part with the largest variance does not count here.
inline Indices columns_to_centre_within_strata(const std::vector<RowSummary>& parts,
                                               const RowSummary& all) {
    Indices columns;
    for (Index j = 0; j < all.cols(); ++j) {
        const double within = all.sums.cross(j, 0);
        double largest = 0;
        for (Index k = 0; parts.size() > 1 && k < count_of(parts); ++k)
            largest = std::max(largest, parts[k].sums.cross(j, 0));
        if (within > 0 && all.between[j] > most_harmless_squared_mean * (within - largest))
            columns.push_back(j);
    }
    return columns;
}

}  // namespace shrinkpath::detail
