#pragma once

#include <cstdlib>
#include <exception>
#include <memory>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/machine.hpp"
#include "shrinkpath/core/probe.hpp"
#include "shrinkpath/core/team.hpp"
#include "shrinkpath/core/types.hpp"

namespace shrinkpath {

/// How far the current stage of a call has come.
struct Progress {
    const char* unit;  ///< "rows", "points", "steps" or "pairs"
    std::int64_t done;
    std::int64_t total;
};

/// How a call runs. It never changes what is computed.
struct Execution {
    /// 0 takes `default_threads()`.
    int threads = 0;
    /// Called on the caller's thread about every 50 ms. Returning false throws `Interrupted`.
    std::function<bool(const Progress&)> monitor;
    /// For the library's own tests.
    std::shared_ptr<detail::Probe> detail_data = nullptr;
};

/// The threads that a call made from this thread uses by default: OpenMP's limit, or without
/// OpenMP the usable cores up to OMP_NUM_THREADS, but no more than the process's CPU quota.
inline int default_threads() {
    int threads = 1;
#if defined(_OPENMP)
    threads = omp_get_max_threads();
#elif defined(SHRINKPATH_STD_THREADS)
    // joblib and Dask set this variable in their workers, which would otherwise each take all
    // cores.
    const char* variable = std::getenv("OMP_NUM_THREADS");
    const long asked = variable ? std::strtol(variable, nullptr, 10) : 0;
    threads = detail::usable_cores();
    if (asked > 0 && asked < threads) threads = int(asked);
#endif
    return int(std::max(1.0, std::min(double(threads), std::ceil(detail::cgroup_limits().cpus))));
}

namespace detail {

constexpr std::chrono::milliseconds monitor_period{50};
constexpr int most_threads = 1024;
/// A call of fewer operations ends before a second thread would have started.
constexpr double least_operations_for_threads = 2e6;

/// What the threads of one call share: their number, the progress and the wish to stop.
/// It is made on the caller's thread, which alone calls the monitor.
class Context {
  public:
    using Monitor = std::function<bool(const Progress&)>;

    explicit Context(int threads = 1, Monitor monitor = {}, Probe* probe = nullptr)
        : threads_(threads), monitor_(std::move(monitor)), probe_(probe) {}

    /// Some of the threads of `parent`, for one task of a loop.
    Context(Context& parent, int threads) : threads_(threads), call_(parent.call_) {}

    int threads() const { return threads_; }
    Team& team() { return team_; }

    /// Takes up to `wanted` of the call's threads that have no work, and returns how many. Work is
    /// cut by `threads()`, so what is free at the moment never changes a result.
    int take_threads(int wanted) {
        int spare = call_->spare_threads_, taken = 0;
        do {
            taken = std::clamp(spare, 0, wanted);
        } while (!call_->spare_threads_.compare_exchange_weak(spare, spare - taken));
        return taken;
    }

    /// With a negative `count`, takes threads whether or not they are free.
    void release_threads(int count) { call_->spare_threads_ += count; }

    void begin_stage(const char* unit, std::int64_t total) {
        call_->done_ = 0;
        call_->total_ = total;
        call_->unit_ = unit;
    }
    void advance(std::int64_t amount) { call_->done_ += amount; }

    /// Long loops call this; it throws once the call is to stop.
    void checkpoint() {
        report_if_due();
        if (call_->cancelled_.load(std::memory_order_relaxed)) throw Interrupted();
    }

    void report_if_due() noexcept {
        if (call_ != this) return call_->report_if_due();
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
        if (call_->cancelled_) throw Interrupted();
    }

    /// The plan to follow, which a test may have changed.
    Plan adopt(Plan plan) const {
        if (!call_->probe_) return plan;
        if (call_->probe_->adjust) call_->probe_->adjust(plan);
        return call_->probe_->plan = plan;
    }

    /// Tells a test that a shortcut or loop ran, and how large it was.
    void note(const char* what, Index size = 1) const {
        if (!call_->probe_) return;
        const std::lock_guard<std::mutex> lock(call_->probe_->guard);
        Index& largest = call_->probe_->seen[what];
        largest = std::max(largest, size);
    }

  private:
    int threads_;
    /// The context of the whole call, whose members below are the ones in use.
    Context* call_ = this;
    std::atomic<int> spare_threads_{threads_ - 1};
    Monitor monitor_;
    Probe* probe_ = nullptr;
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
    int threads = execution.threads > 0 ? execution.threads : default_threads();
    if (operations < least_operations_for_threads) threads = 1;
    // Under `ulimit -v` the threads' stacks and heaps must leave most of the room to the work.
    constexpr double address_space_per_thread = 256e6;
    if (threads > 1)
        threads =
            int(std::clamp(address_space_left() / address_space_per_thread, 1.0, double(threads)));
#if defined(_OPENMP)
    if (omp_in_parallel()) threads = 1;  // the caller's own loop has the cores
#endif
    Context context(threads, execution.monitor, execution.detail_data.get());
    try {
        return work(context);
    } catch (...) {
        context.throw_if_cancelled();
        throw;
    }
}

}  // namespace detail
}  // namespace shrinkpath
