#pragma once

#include "shrinkpath/families/log_link.hpp"

namespace shrinkpath::detail {

/// loss = y / mu + eta.
struct GammaFormula {
    static constexpr double power = 2;

    template <int Lanes, class Real>
    SHRINKPATH_INLINE void at(const Real& eta, const Real& y, RowTerms<Real>& terms) const {
        const Real negated = -eta;
        Real ratio;
        capped_exp<Lanes>(ratio, negated);
        ratio *= y;
        terms = {ratio + eta, 1.0 - ratio, ratio, ratio + 1.0};
    }

    static SHRINKPATH_INLINE double cancellation() { return 1; }
    static double least_loss(double y) { return 1 + std::log(y); }
    /// The likelihood needs the shape, which is not estimated.
    static double saturated_loglik(double) { return not_a_number; }
};

class GammaFamily final : public LogLinkFamily<GammaFormula> {
  public:
    GammaFamily() : LogLinkFamily(describe(), {}) {}

  private:
    static FamilyTraits describe() {
        FamilyTraits gamma = log_link_traits("gamma", "Gamma", "mean_ratio");
        gamma.can_separate = false;  // no y is 0
        gamma.has_dispersion = true;
        return gamma;
    }
};

}  // namespace shrinkpath::detail
