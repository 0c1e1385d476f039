#pragma once

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// The chance that a standard normal exceeds |z| in size.
inline double two_sided_tail(double z) { return std::erfc(std::abs(z) / std::sqrt(2.0)); }

/// The z for which a standard normal lies within +-z with chance `level`.
inline double normal_half_width(double level) {
    require(level > 0 && level < 1, "level must be above 0 and below 1, such as 0.95, not ", level);
    double low = 0, high = 10;
    for (int step = 0; step < 60; ++step) {
        const double middle = (low + high) / 2;
        (two_sided_tail(middle) > 1 - level ? low : high) = middle;
    }
    return high;
}

/// The upper tail of the chi-squared distribution, a finite sum for whole degrees of freedom.
inline double chi_squared_tail(double statistic, Index df) {
    if (df == 0 || !(statistic > 0)) return 1;
    const double half = statistic / 2, first = df % 2 == 1 ? 0.5 : 0;
    double tail = df % 2 == 1 ? two_sided_tail(std::sqrt(statistic)) : 0;
    double log_term = first * std::log(half) - half - std::log(std::tgamma(first + 1));
    for (Index k = 0; k < df / 2; ++k) {
        tail += std::exp(log_term);
        log_term += std::log(half / (first + double(k + 1)));
    }
    return std::min(tail, 1.0);
}

}  // namespace shrinkpath::detail
