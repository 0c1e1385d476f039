#pragma once

#include <mutex>

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// Shares the last paths of a call among fewer threads, so that all end together. Eleven whole
/// paths would take two threads as long as twelve.
class Turns {
  public:
    explicit Turns(Indices paths) : paths_(std::move(paths)), goals_(paths_.size()) {
        is_waiting_.assign(paths_.size(), true);
    }

    /// Gives turns to the path that is furthest behind, until none waits. `run(path, points)` takes
    /// a path as far as so many points, and returns whether it has more.
    template <class Runner>
    void work(const Runner& run) {
        std::unique_lock<std::mutex> lock(guard_);
        for (Index i = furthest_behind(); i >= 0; i = furthest_behind()) {
            is_waiting_[i] = false;
            const Index goal = goals_[i] += points_per_turn;
            lock.unlock();
            const bool has_more = run(paths_[i], goal);
            lock.lock();
            is_waiting_[i] = has_more;
        }
    }

  private:
    /// Enough to repay bringing a path's model into another core's cache.
    static constexpr Index points_per_turn = 4;

    Index furthest_behind() const {
        Index found = -1;
        for (Index i = 0; i < count_of(paths_); ++i) {
            if (is_waiting_[i] && (found < 0 || goals_[i] < goals_[found])) found = i;
        }
        return found;
    }

    std::mutex guard_;
    Indices paths_, goals_;
    std::vector<char> is_waiting_;
};

}  // namespace shrinkpath::detail
