#pragma once

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/families/poisson.hpp"

namespace shrinkpath::detail {

/// The upper tail of the chi-squared distribution, a finite sum for whole degrees of freedom.
inline double chi_squared_tail(double statistic, Index df) {
    if (statistic == infinity) return 0;
    if (df == 0 || !(statistic > 0)) return 1;
    const double half = statistic / 2, first = df % 2 == 1 ? 0.5 : 0;
    double tail = df % 2 == 1 ? std::erfc(std::sqrt(half)) : 0;
    double log_term = first * std::log(half) - half - std::log(std::tgamma(first + 1));
    for (Index k = 0; k < df / 2; ++k) {
        tail += std::exp(log_term);
        log_term += std::log(half / (first + double(k + 1)));
    }
    return std::min(tail, 1.0);
}

/// The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method.
/// It converges fast for x under the mean, a / (a + b).
inline double beta_fraction(double a, double b, double x) {
    constexpr int most_terms = 100000;
    double value = 1, above = 1, below = 0;
    for (int term = 1; term < most_terms; ++term) {
        const double m = term / 2, top = term % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m);
        const double d = top * x / ((a + term - 1) * (a + term));
        below = 1 / (1 + d * below + tiny);
        above = 1 + d / above + tiny;
        value *= above * below;
        if (term % 2 == 1 && std::abs(above * below - 1) <= epsilon) break;
    }
    return 1 / value;
}

/// The upper tail of the F distribution. With an infinite `df_residual` that is the tail of
/// chi-squared at `df` times f.
inline double f_tail(double f, Index df, double df_residual) {
    // From here on the limit has more digits than the fraction does.
    constexpr double as_good_as_infinite = 1e10;
    if (std::isnan(f) || !(df_residual > 0)) return not_a_number;
    if (df_residual > as_good_as_infinite || df == 0 || f <= 0 || f == infinity)
        return chi_squared_tail(f * double(df), df);
    const double a = df_residual / 2, b = double(df) / 2, total = a + b * f;
    // x^a (1 - x)^b / B(a, b), with the large parts of the factorials cancelled by hand.
    const double shrinkage = std::log1p(b * (f - 1) / (a + b));
    const double front =
        std::exp(b * std::log(f) - (a + b) * shrinkage + poisson_saturated_loglik(a) +
                 poisson_saturated_loglik(b) - poisson_saturated_loglik(a + b)) *
        a * b / (a + b);
    if (a / total < (a + 1) / (a + b + 2)) return front / a * beta_fraction(a, b, a / total);
    return 1 - front / b * beta_fraction(b, a, b * f / total);
}

/// The probability that chi-squared over its `df`, which need not be whole, exceeds `ratio`.
inline double variance_ratio_tail(double ratio, double df) {
    // The inverse of that quotient is F with infinitely many degrees of freedom in its numerator.
    constexpr Index nearly_infinite = 10'000'000;
    return 1 - f_tail(1 / ratio, nearly_infinite, df);
}

/// The probability that Student's t exceeds |t| in size. With infinite `df` it is a standard
/// normal.
inline double two_sided_tail(double t, double df) { return f_tail(t * t, 1, df); }

/// The size within which Student's t lies with probability `level`.
inline double critical_value(double level, double df) {
    require(level > 0 && level < 1, "level must be above 0 and below 1, such as 0.95, not ", level);
    if (!(df > 0)) return not_a_number;
    constexpr int halvings = 60;  // all the digits of a double
    double low = 0, high = 1;
    while (two_sided_tail(high, df) > 1 - level) low = std::exchange(high, 2 * high);
    for (int step = 0; step < halvings; ++step) {
        const double middle = (low + high) / 2;
        (two_sided_tail(middle, df) > 1 - level ? low : high) = middle;
    }
    return high;
}

/// `critical_value` for each of `df`. Its logarithm is smooth in 1 / df, so many are interpolated
/// from Chebyshev's points, to twelve digits (Berrut and Trefethen, 2004).
inline Vector critical_values(double level, const Vector& df) {
    constexpr Index n_nodes = 24;
    const auto exact = [&](double own) { return critical_value(level, own); };
    if (df.size() == 0 || (df.array() == df[0]).all())
        return Vector::Constant(df.size(), exact(df.size() > 0 ? df[0] : infinity));
    if (df.size() <= n_nodes) return df.unaryExpr(exact);
    const Eigen::ArrayXd inverse = (df.array() > 0).select(df.array().inverse(), 0);
    const double low = inverse.minCoeff(), high = inverse.maxCoeff(), pi = std::acos(-1.0);
    Eigen::ArrayXd nodes(n_nodes), values(n_nodes), weights(n_nodes);
    for (Index k = 0; k < n_nodes; ++k) {
        nodes[k] = low + (high - low) * square(std::sin(pi / 2 * double(k) / (n_nodes - 1)));
        values[k] = std::log(exact(1 / nodes[k]));
        weights[k] = (k % 2 ? -1 : 1) * (k == 0 || k == n_nodes - 1 ? 0.5 : 1);
    }
    return Vector::NullaryExpr(df.size(), [&](Index i) {
        double above = 0, below = 0;
        for (Index k = 0; k < n_nodes && df[i] > 0; ++k) {
            if (inverse[i] == nodes[k]) return std::exp(values[k]);
            const double term = weights[k] / (inverse[i] - nodes[k]);
            above += term * values[k];
            below += term;
        }
        return std::exp(above / below);
    });
}

}  // namespace shrinkpath::detail
