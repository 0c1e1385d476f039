#pragma once

#include <deque>

#include "shrinkpath/kernels/cholesky.hpp"

namespace shrinkpath::detail {

/// Anderson's acceleration of Newton steps taken with an inexact Hessian: of the recent steps'
/// ends, it takes the mixture whose step would be shortest.
class Anderson {
  public:
    void clear() { history_.clear(); }
    bool is_empty() const { return history_.empty(); }

    /// Records a step, its `end` and its `product` with the Hessian, which sets the norm.
    /// Returns the mixture, or nothing if there is no trustworthy one.
    Vector mix(Vector end, Vector step, Vector product) {
        if (history_.size() == depth) history_.pop_front();
        history_.push_back({std::move(end), std::move(step), std::move(product)});
        const Entry& last = history_.back();
        const Index count = count_of(history_) - 1;
        if (count == 0) return {};
        Matrix steps(last.step.size(), count), gram(count, count);
        Vector shares(count);
        // The newest first, so that it is the oldest that are dropped as dependent.
        for (Index a = 0; a < count; ++a) {
            steps.col(a) = last.step - history_[count - 1 - a].step;
            const Vector change = last.product - history_[count - 1 - a].product;
            shares[a] = dot(change, last.step);
            for (Index b = 0; b <= a; ++b)
                gram(a, b) = gram(b, a) = dot(change.data(), &steps(0, b), change.size());
        }
        Cholesky factor;
        factor.factor(gram, Cholesky::IfDependent::ignore, least_new_share);
        factor.solve(shares.data());
        if (!(shares.cwiseAbs().sum() < largest_shares)) return {};
        Vector mixture = last.end;
        for (Index a = 0; a < count; ++a)
            mixture -= shares[a] * (last.end - history_[count - 1 - a].end);
        return mixture;
    }

  private:
    /// Older steps were taken too far away to say anything.
    static constexpr std::size_t depth = 8;
    /// A step that the newer ones explain but for this share, or a mixture with larger weights,
    /// would mostly magnify rounding.
    static constexpr double least_new_share = 1e-8, largest_shares = 1e3;
    struct Entry {
        Vector end, step, product;
    };
    std::deque<Entry> history_;
};

}  // namespace shrinkpath::detail
