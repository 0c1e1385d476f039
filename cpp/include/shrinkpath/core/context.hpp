#pragma once

#include <exception>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/team.hpp"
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
/// It is made on the caller's thread, which alone calls the monitor.
class Context {
  public:
    using Monitor = std::function<bool(const Progress&)>;

    explicit Context(int threads = 1, Monitor monitor = {})
        : threads_(threads), monitor_(std::move(monitor)) {}

    int threads() const { return threads_; }
    Team& team() { return team_; }

    void begin_stage(const char* unit, std::int64_t total) {
        done_ = 0;
        total_ = total;
        unit_ = unit;
    }
    void advance(std::int64_t amount) { done_ += amount; }

    /// Long loops call this; it throws once the call is to stop.
    void checkpoint() {
        report_if_due();
        if (cancelled_.load(std::memory_order_relaxed)) throw Interrupted();
    }

    void report_if_due() noexcept {
        if (!monitor_ || std::this_thread::get_id() != caller_ || cancelled_) return;
        if (std::chrono::steady_clock::now() < next_report_) return;
        try {
            cancelled_ = !monitor_({unit_, done_, total_});
        } catch (...) {
            monitor_error_ = std::current_exception();
            cancelled_ = true;
        }
        next_report_ = std::chrono::steady_clock::now() + monitor_period;
    }

    /// Throws what the monitor threw, or else `Interrupted` if it asked to stop.
    void throw_if_cancelled() const {
        if (monitor_error_) std::rethrow_exception(monitor_error_);
        if (cancelled_) throw Interrupted();
    }

  private:
    int threads_;
    Monitor monitor_;
    std::thread::id caller_ = std::this_thread::get_id();
    std::chrono::steady_clock::time_point next_report_ =
        std::chrono::steady_clock::now() + monitor_period;
    std::exception_ptr monitor_error_;
    std::atomic<bool> cancelled_{false};
    std::atomic<const char*> unit_{"points"};
    std::atomic<std::int64_t> done_{0}, total_{0};
    Team team_;
};

/// Runs `work(context)`, whose rough cost is `operations`, as `execution` asks.
template <class Work>
auto execute(const Execution& execution, double operations, const Work& work) {
    require(execution.threads >= 0 && execution.threads <= most_threads,
            "threads must be between 1 and ", most_threads, ", not ", execution.threads);
    const int threads = execution.threads > 0 ? execution.threads : default_threads();
    Context context(operations < 2e6 ? 1 : threads, execution.monitor);
    try {
        return work(context);
    } catch (...) {
        context.throw_if_cancelled();
        throw;
    }
}

}  // namespace detail
}  // namespace shrinkpath
