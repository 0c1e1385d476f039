#pragma once

#include <map>
#include <set>

#include "shrinkpath/path/record.hpp"

namespace shrinkpath::detail {

/// The terms in the order in which they first had a non-zero coefficient.
class EntryOrder {
  public:
    /// Of terms that enter between the same two points, the one with the larger standardised
    /// coefficients has been growing for longer, and so comes first.
    void add(const FittedPoint& point, const Vector& spread, const Codes& term_of) {
        std::map<Index, double> squares;
        for (Index c = 0; c < point.coef.size(); ++c) {
            const Index j = point.support[c], term = term_of[j];
            if (term >= 0 && !has_entered_.count(term))
                squares[term] += square(point.coef[c] * spread[j]);
        }
        const Index before = count_of(terms_);
        for (const auto& entry : squares) terms_.push_back(entry.first);
        has_entered_.insert(terms_.begin() + before, terms_.end());
        std::stable_sort(terms_.begin() + before, terms_.end(),
                         [&](Index a, Index b) { return squares[a] > squares[b]; });
    }

    const Indices& terms() const { return terms_; }

  private:
    Indices terms_;
    std::set<Index> has_entered_;
};

}  // namespace shrinkpath::detail
