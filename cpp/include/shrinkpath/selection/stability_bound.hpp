#pragma once

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"

// Shah and Samworth's (2013) unimodal bound for complementary pairs. If each of B pairs of halves
// keeps q of p terms, then at most C q^2 / p of the terms that a half picks with a probability of
// at most q / p are expected to be picked by a share tau of the halves.
namespace shrinkpath::detail {

class StabilityBound {
  public:
    StabilityBound(double threshold, Index n_pairs, double false_selections)
        : tau_(threshold), pairs_(double(n_pairs)), most_(false_selections) {
        require(n_pairs >= 2 && n_pairs <= most_pairs, "n_pairs must be between 2 and ", most_pairs,
                ", not ", n_pairs);
        require(tau_ >= 0.5 + 1 / pairs_ - epsilon && tau_ <= 1,
                "threshold must be between 1/2 + 1/n_pairs = ", 0.5 + 1 / pairs_, " and 1, not ",
                tau_);
        require(most_ > 0 && most_ < infinity, "false_selections must be above 0 and finite, not ",
                most_);
    }

    double at(Index q, Index p) const {
        const double half_step = 1 / (2 * pairs_);
        const double c = tau_ <= 0.75 ? 1 / (2 * (2 * tau_ - 1 - half_step))
                                      : 4 * (1 - tau_ + half_step) / (1 + 1 / pairs_);
        return c * square(double(q)) / double(p);
    }

    /// The largest q for which the bound holds, and is at most `false_selections`.
    Index largest_q(Index p) const {
        Index q = 0;
        while (at(q + 1, p) <= most_ && holds(q + 1, p)) ++q;
        require(q > 0 || holds(1, p), "the bound does not hold for ", p,
                " penalised term(s) at a threshold of ", tau_,
                "; raise it, or with so few use an "
                "unpenalised fit");
        require(q > 0, "false_selections is ", most_, ", but with ", p,
                " penalised terms even one term from each half gives a bound of ", at(1, p),
                "; raise false_selections or threshold");
        return q;
    }

  private:
    /// Far more than a frequency needs.
    static constexpr Index most_pairs = 100000;

    bool holds(Index q, Index p) const {
        const double theta_squared = square(double(q) / double(p));
        return tau_ > 0.5 + std::min(theta_squared, 1 / (2 * pairs_) + 0.75 * theta_squared);
    }

    double tau_, pairs_, most_;
};

}  // namespace shrinkpath::detail
