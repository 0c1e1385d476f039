#pragma once

#include "shrinkpath/families/log_link.hpp"

namespace shrinkpath::detail {

/// loss = mu^(2 - power) / (2 - power) + y mu^(1 - power) / (power - 1), for 1 < power < 2.
struct TweedieFormula {
    double power;

    template <int Lanes, class Real>
    SHRINKPATH_INLINE void at(const Real& eta, const Real& y, RowTerms<Real>& terms) const {
        const double a = 2 - power, b = power - 1;
        const Real up = eta * a, down = eta * -b;
        Real rising, falling;
        capped_exp<Lanes>(rising, up);
        capped_exp<Lanes>(falling, down);
        falling *= y;
        terms = {rising * (1 / a) + falling * (1 / b), rising - falling, rising * a + falling * b,
                 rising + falling};
    }

    /// Near either end of the range of powers, the loss is a large constant plus what matters.
    SHRINKPATH_INLINE double cancellation() const { return 1 / ((2 - power) * (power - 1)); }
    double least_loss(double y) const { return std::pow(y, 2 - power) * cancellation(); }
    /// The likelihood needs the dispersion, which is not estimated.
    static double saturated_loglik(double) { return not_a_number; }
};

class TweedieFamily final : public LogLinkFamily<TweedieFormula> {
  public:
    explicit TweedieFamily(const FamilyParameters& given)
        : TweedieFamily(given.count("power") > 0 ? given.at("power") : 1.5) {}

  private:
    explicit TweedieFamily(double power) : LogLinkFamily(describe(), {power}) {
        require(power > 1 && power < 2, "power must be above 1 and below 2, not ", power,
                "; 1 is the poisson family and 2 the gamma family");
    }

    static FamilyTraits describe() {
        FamilyTraits tweedie = log_link_traits("tweedie", "Tweedie", "mean_ratio");
        tweedie.parameters = {"power"};
        tweedie.has_dispersion = true;
        return tweedie;
    }
};

}  // namespace shrinkpath::detail
