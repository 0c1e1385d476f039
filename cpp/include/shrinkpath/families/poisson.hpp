#pragma once

#include "shrinkpath/families/log_link.hpp"

namespace shrinkpath::detail {

/// y log y - y - log y!, the Poisson log-likelihood of y at a mean of y, for any y >= 0.
/// It is Stirling's series from 16 on, where five terms reach rounding; `std::lgamma` would cancel
/// for large y, and is not safe in threads.
inline double poisson_saturated_loglik(double y) {
    constexpr double series_from = 16, two_pi = 6.283185307179586;
    if (y == 0) return 0;
    double x = y, product = 1;
    while (x < series_from) product *= ++x;
    const double z = 1 / (x * x);
    const double tail =
        (1 / 12.0 - z * (1 / 360.0 - z * (1 / 1260.0 - z * (1 / 1680.0 - z / 1188)))) / x;
    const double at_x = -std::log(two_pi * x) / 2 - tail;
    return x == y ? at_x : at_x + y * std::log(y) - x * std::log(x) + (x - y) + std::log(product);
}

/// loss = mu - y eta.
struct PoissonFormula {
    static constexpr double power = 1;

    template <int Lanes, class Real>
    SHRINKPATH_INLINE void at(const Real& eta, const Real& y, RowTerms<Real>& terms) const {
        Real mu;
        capped_exp<Lanes>(mu, eta);
        terms = {mu - y * eta, mu - y, mu, mu + y};
    }

    static SHRINKPATH_INLINE double cancellation() { return 1; }
    static double least_loss(double y) { return y > 0 ? y - y * std::log(y) : 0; }
    static double saturated_loglik(double y) { return poisson_saturated_loglik(y); }
};

class PoissonFamily final : public LogLinkFamily<PoissonFormula> {
  public:
    PoissonFamily() : LogLinkFamily(log_link_traits("poisson", "Poisson", "rate_ratio"), {}) {}
};

}  // namespace shrinkpath::detail
