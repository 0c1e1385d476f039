#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "shrinkpath/core/threads.hpp"

namespace shrinkpath::detail {

/// The threads that run one call's short loops, and end with it, so that a fork finds none.
///
/// OpenMP's team waits, spinning, for every member at every loop, which costs milliseconds whenever
/// two share a core. Here a helper that comes late is not waited for, and waiting yields the core.
class Team {
  public:
    /// How often a waiting caller looks up, to report progress and see Ctrl-C.
    static constexpr std::chrono::milliseconds idle_period{10};

    Team() = default;
    Team(const Team&) = delete;
    Team& operator=(const Team&) = delete;

    ~Team() {
        announce(nullptr, int(helpers_.size()), true);
        for (std::thread& helper : helpers_) helper.join();
    }

    /// Runs `job`, which must not throw, on this thread and on those of `n_helpers` others that
    /// come before it is done here. Calls `idle` now and then while it waits for them to finish.
    void run(int n_helpers, const std::function<void()>& job, const std::function<void()>& idle) {
        hire(n_helpers);
        announce(&job, n_helpers, false);
        job();
        {
            const std::lock_guard<std::mutex> lock(guard_);
            job_ = nullptr;
        }
        const auto all_done = [this] { return busy_ == 0; };
        if (comes_soon(all_done)) return;
        for (;; idle()) {
            std::unique_lock<std::mutex> lock(guard_);
            if (finished_.wait_for(lock, idle_period, all_done)) return;
        }
    }

  private:
    /// Waking from sleep takes longer than many loops, so a short wait is spent awake.
    template <class Condition>
    static bool comes_soon(const Condition& holds) {
        const auto limit = std::chrono::steady_clock::now() + std::chrono::milliseconds(1);
        while (!holds()) {
            if (std::chrono::steady_clock::now() > limit) return false;
            std::this_thread::yield();
        }
        return true;
    }

    void hire(int wanted) {
        try {
            while (int(helpers_.size()) < wanted) helpers_.emplace_back([this] { help(); });
        } catch (const std::system_error&) {
            // The system allows no more. Fewer threads do the same slices.
        }
    }

    void announce(const std::function<void()>* job, int n_helpers, bool disband) {
        {
            const std::lock_guard<std::mutex> lock(guard_);
            job_ = job;
            places_ = n_helpers;
            disbanded_ = disband;
            ++round_;
        }
        if (n_helpers >= int(helpers_.size())) return announced_.notify_all();
        for (int woken = 0; woken < n_helpers; ++woken) announced_.notify_one();
    }

    void help() {
        unpin_this_thread();
        bool was_needed = true;
        for (unsigned long seen = 0;;) {
            const auto has_news = [&] { return round_ != seen; };
            if (was_needed) comes_soon(has_news);
            std::unique_lock<std::mutex> lock(guard_);
            announced_.wait(lock, has_news);
            if (disbanded_) return;
            seen = round_;
            was_needed = places_-- > 0;
            const std::function<void()>* job = job_;
            if (!job || !was_needed) continue;
            ++busy_;
            lock.unlock();
            (*job)();
            lock.lock();
            if (--busy_ == 0) finished_.notify_one();
        }
    }

    std::vector<std::thread> helpers_;
    std::mutex guard_;
    std::condition_variable announced_, finished_;
    const std::function<void()>* job_ = nullptr;
    std::atomic<unsigned long> round_{0};
    std::atomic<int> busy_{0};
    /// How many more helpers the current job can use.
    int places_ = 0;
    bool disbanded_ = false;
};

}  // namespace shrinkpath::detail
