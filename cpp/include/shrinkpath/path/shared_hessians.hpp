#pragma once

#include <map>

#include "shrinkpath/loss/evaluation.hpp"

namespace shrinkpath::detail {

/// The Hessians of the path on all the data, for its folds to borrow. On tall data a fold's own is
/// nearly the same, and takes many passes' time to form. That path ends before any fold begins, so
/// threads only read them.
class SharedHessians {
  public:
    /// What a loss makes its quadratic model from.
    struct Entry {
        Request request;
        Evaluation evaluation;
    };

    void add(double lambda, const Request& request, const Evaluation& evaluation) {
        // A search visits lambdas no closer than this, but for its last few.
        constexpr double least_ratio = 1.2;
        if (evaluation.curvature || !(lambda > 0)) return;
        if (!entries_.empty() && entries_.begin()->first < least_ratio * lambda) return;
        entries_[lambda] = {request, evaluation};
    }

    /// Null if there is none.
    const Entry* nearest(double lambda) const {
        if (entries_.empty()) return nullptr;
        const auto above = entries_.lower_bound(lambda);
        if (above == entries_.begin()) return &above->second;
        const auto below = std::prev(above);
        const bool is_below =
            above == entries_.end() || square(lambda) < above->first * below->first;
        return &(is_below ? below : above)->second;
    }

  private:
    std::map<double, Entry> entries_;
};

}  // namespace shrinkpath::detail
