#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "shrinkpath/loss/evaluation.hpp"

namespace shrinkpath::detail {

/// The Hessians of the path on all the data, for its folds to borrow. On tall data a fold's own is
/// nearly the same, and takes many passes' time to form. That path may be at work beside the
/// folds, so they see only those that were revealed before their stage.
class SharedHessians {
  public:
    /// What a loss makes its quadratic model from.
    struct Entry {
        Request request;
        Evaluation evaluation;
    };

    /// From that path, once it has so many `points`.
    void add(Index points, double lambda, const Request& request, const Evaluation& evaluation) {
        // A search visits lambdas no closer than this, but for its last few.
        constexpr double least_ratio = 1.2;
        if (evaluation.curvature || !(lambda > 0) || last_lambda_ < least_ratio * lambda) return;
        const std::lock_guard<std::mutex> lock(guard_);
        hidden_.push_back({points, last_lambda_ = lambda, {request, evaluation}});
    }

    /// Those that were added on the way to the first so many `points`.
    void reveal(Index points) {
        const std::lock_guard<std::mutex> lock(guard_);
        for (; !hidden_.empty() && hidden_.front().points < points; hidden_.pop_front())
            entries_[hidden_.front().lambda] = std::move(hidden_.front().entry);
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
    struct Hidden {
        Index points;
        double lambda;
        Entry entry;
    };

    std::map<double, Entry> entries_;
    std::mutex guard_;
    std::deque<Hidden> hidden_;
    double last_lambda_ = infinity;
};

}  // namespace shrinkpath::detail
