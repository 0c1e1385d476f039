#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <thread>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"

#if defined(_OPENMP)
#include <omp.h>
#endif

namespace shrinkpath {

/// How far the current stage of a call has come.
struct Progress {
    const char* unit;  ///< "rows" or "points"
    std::int64_t done;
    std::int64_t total;
};

/// How a call runs. It never changes what is computed.
struct Execution {
    /// 0 takes the default: OpenMP's limit for the calling thread.
    int threads = 0;
    /// Called on the caller's thread about every 50 ms. Returning false throws `Interrupted`.
    std::function<bool(const Progress&)> monitor;
};

/// The threads that a call made from this thread uses by default.
inline int default_threads() {
#if defined(_OPENMP)
    return omp_get_max_threads();
#elif defined(SHRINKPATH_STD_THREADS)
    return std::max(1, int(std::thread::hardware_concurrency()));
#else
    return 1;
#endif
}

namespace detail {

constexpr std::chrono::milliseconds monitor_period{50};
constexpr int most_threads = 1024;

/// What the threads of one call share: their number, the progress and the wish to stop.
class Context {
  public:
    explicit Context(int threads = 1) : threads_(threads) {}

    int threads() const { return threads_; }

    void begin_stage(const char* unit, std::int64_t total) {
        done_ = 0;
        total_ = total;
        unit_ = unit;
    }
    void advance(std::int64_t amount) { done_ += amount; }
    Progress progress() const { return {unit_, done_, total_}; }

    void cancel() { cancelled_ = true; }

    /// Long loops call this; it throws once the call is to stop.
    void checkpoint() {
        if (monitor_ && std::chrono::steady_clock::now() > next_report_) {
            if (!(*monitor_)(progress())) cancel();
            next_report_ = std::chrono::steady_clock::now() + monitor_period;
        }
        if (cancelled_.load(std::memory_order_relaxed)) throw Interrupted();
    }

    /// For work on the caller's own thread, where nobody else is left to call the monitor.
    void report_from_checkpoints(const std::function<bool(const Progress&)>& monitor) {
        monitor_ = &monitor;
        next_report_ = std::chrono::steady_clock::now() + monitor_period;
    }

  private:
    int threads_;
    std::atomic<bool> cancelled_{false};
    std::atomic<const char*> unit_{"points"};
    std::atomic<std::int64_t> done_{0}, total_{0};
    const std::function<bool(const Progress&)>* monitor_ = nullptr;
    std::chrono::steady_clock::time_point next_report_;
};

/// Runs `work(context)`, whose rough cost is `operations`, as `execution` asks.
///
/// Large work gets a fresh thread: libgomp's pool belongs to the thread that opened it and
/// hangs after a fork, and the caller's thread stays free to watch for Ctrl-C.
template <class Work>
auto execute(const Execution& execution, double operations, const Work& work) {
    require(execution.threads >= 0 && execution.threads <= most_threads,
            "threads must be between 1 and ", most_threads, ", not ", execution.threads);
    const int threads = execution.threads > 0 ? execution.threads : default_threads();
    if (operations < 2e6 || threads == 1) {
        Context context(1);
        if (execution.monitor) context.report_from_checkpoints(execution.monitor);
        return work(context);
    }
    Context context(threads);
    auto result = std::async(std::launch::async, [&] { return work(context); });
    try {
        while (execution.monitor && result.wait_for(monitor_period) != std::future_status::ready) {
            if (!execution.monitor(context.progress())) throw Interrupted();
        }
    } catch (...) {
        context.cancel();
        result.wait();
        throw;
    }
    return result.get();
}

}  // namespace detail
}  // namespace shrinkpath
