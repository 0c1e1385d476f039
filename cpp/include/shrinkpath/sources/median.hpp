#pragma once

#include "shrinkpath/kernels/reductions.hpp"

namespace shrinkpath::detail {

/// Many values have their median within a narrow band about that of a sample. Returns those in the
/// band and sets `below` to the number under it, or returns them all if the band misses.
inline Vector middle_band(const double* values, Index n, Index& below) {
    constexpr Index sampled = 1024, margin = 64;  // four standard deviations of the sample's rank
    if (n >= 8 * sampled) {
        Vector sample(sampled), band(n);
        for (Index s = 0; s < sampled; ++s) sample[s] = values[s * n / sampled];
        std::sort(sample.begin(), sample.end());
        const double low = sample[sampled / 2 - margin], high = sample[sampled / 2 + margin];
        Index count = below = 0;
        for (Index i = 0; i < n; ++i) {
            band[count] = values[i];
            below += values[i] < low;
            count += (values[i] >= low) & (values[i] <= high);
        }
        if (below < n / 2 && below + count > n / 2) return band.head(count);
    }
    below = 0;
    return Eigen::Map<const Vector>(values, n);
}

/// The median of `values` repeated by their weights.
inline double weighted_median(const double* values, const VectorRef& weights) {
    const Index n = count_of(weights);
    if ((weights.array() == weights[0]).all()) {
        Index below = 0;
        Vector band = middle_band(values, n, below);
        double* middle = &band[n / 2 - below];
        std::nth_element(band.data(), middle, band.data() + band.size());
        return n % 2 == 1 ? *middle : (*middle + *std::max_element(band.data(), middle)) / 2;
    }
    std::vector<std::pair<double, double>> sorted(n);
    for (Index k = 0; k < n; ++k) sorted[k] = {values[k], weights[k]};
    std::sort(sorted.begin(), sorted.end());
    const double half = sum_of(weights.data(), n) / 2;
    Index k = 0;
    double below = sorted[0].second;
    constexpr double rounding = 1e-12;  // of a sum of weights
    while (k + 1 < n && below < half * (1 - rounding)) below += sorted[++k].second;
    return k + 1 < n && below <= half * (1 + rounding) ? (sorted[k].first + sorted[k + 1].first) / 2
                                                       : sorted[k].first;
}

}  // namespace shrinkpath::detail
