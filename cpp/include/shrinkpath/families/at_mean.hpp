#pragma once

#include "shrinkpath/core/types.hpp"

// What a family says of one row, given its y and its mean.
namespace shrinkpath::detail {

struct AtMean {
    /// The derivative of the mean in the linear predictor.
    double slope;
    /// That of y, but for the dispersion.
    double variance;
    /// Twice the row's loss, less that of a perfect fit.
    double deviance;
};

inline double y_log_ratio(double y, double mean) { return y > 0 ? y * std::log(y / mean) : 0; }

inline AtMean bernoulli_at_mean(double y, double mean) {
    const double variance = mean * (1 - mean);
    return {variance, variance, 2 * (y_log_ratio(y, mean) + y_log_ratio(1 - y, 1 - mean))};
}

/// For a log link and a variance of mean^power. The deviance is twice the integral of
/// (y - t) / t^power from the mean to y (McCullagh and Nelder, 1989, section 9.2).
inline AtMean log_link_at_mean(double y, double mean, double power) {
    const double a = 2 - power, b = 1 - power;
    const double half =
        b == 0   ? y_log_ratio(y, mean) - (y - mean)
        : a == 0 ? (y - mean) / mean - std::log(y / mean)
                 : std::pow(y, a) / (a * b) - y * std::pow(mean, b) / b + std::pow(mean, a) / a;
    return {mean, std::pow(mean, power), 2 * half};
}

}  // namespace shrinkpath::detail
