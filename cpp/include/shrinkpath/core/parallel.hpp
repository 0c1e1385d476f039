#pragma once

#include <exception>
#include <future>
#include <mutex>

#include "shrinkpath/core/context.hpp"

// The one parallel loop. Long passes run in an OpenMP region, and short ones on the call's `Team`.
namespace shrinkpath::detail {

#if defined(_OPENMP) || defined(SHRINKPATH_STD_THREADS)
constexpr bool has_threads = true;
#else
constexpr bool has_threads = false;
#endif

/// The multiplications, about 20 microseconds' worth, that repay waking a thread of the team.
constexpr double least_operations_per_slice = 2e5;
/// Those, a few milliseconds' worth, that repay starting a thread for an OpenMP region.
constexpr double least_operations_per_openmp_thread = 5e7;

/// A product with one vector waits for each entry as long as so many multiplications take.
constexpr double cost_of_load = 4;

/// The context whose loop this thread is working in, if any.
inline const Context*& busy_context() {
    static thread_local const Context* busy = nullptr;
    return busy;
}

/// The threads that a `parallel_for` started here would have.
inline Index free_threads(const Context& context) {
    return busy_context() == &context ? 1 : context.threads();
}

/// How many slices to cut `operations` into, so that each one repays waking a thread.
inline Index slices_for(const Context& context, double operations, Index most) {
    const double worthwhile = std::min(operations / least_operations_per_slice, double(most));
    return std::clamp(Index(worthwhile), Index(1), free_threads(context));
}

/// Runs `job` on each thread of an OpenMP region while this thread reports progress. Returns false
/// if the build has no OpenMP or the system has no thread to give.
///
/// libgomp's pool belongs to the thread that opened it, and hangs in a forked child. Opened from a
/// thread of its own, it ends with the region, and none of it spins on beside later work.
inline bool run_in_openmp_region([[maybe_unused]] Context& context, [[maybe_unused]] int threads,
                                 [[maybe_unused]] const std::function<void()>& job) {
#if defined(_OPENMP)
    // libgomp ends the process if it cannot start a thread, whereas a `Team` does without it.
    if (address_space_left() < infinity || !can_start_threads(threads)) return false;
    std::future<void> region;
    try {
        region = std::async(std::launch::async, [&] {
            unpin_this_thread();
#pragma omp parallel num_threads(threads)
            {
                job();
                if (omp_in_parallel()) context.note("OpenMP threads", omp_get_num_threads());
            }
        });
    } catch (const std::system_error&) {
        return false;
    }
    while (region.wait_for(Team::idle_period) != std::future_status::ready) context.report_if_due();
    return true;
#else
    return false;
#endif
}

/// Calls `task(0)` to `task(count - 1)`, which together take about `operations`, in parallel unless
/// already inside such a loop. The first failed task's exception is rethrown after the join.
inline void parallel_for(Context& context, Index count, double operations,
                         const std::function<void(Index)>& task) {
    const int size = int(std::min(count, free_threads(context)));
    if (size <= 1) {
        for (Index i = 0; i < count; ++i) task(i);
        return;
    }
    std::atomic<Index> next{0};
    std::mutex guard;
    std::exception_ptr error;
    Index first_failed = count;
    const std::function<void()> take_tasks = [&] {
        const Context* outer = std::exchange(busy_context(), &context);
        for (Index i = next++; i < count; i = next++) {
            try {
                task(i);
            } catch (...) {
                next = count;
                const std::lock_guard<std::mutex> lock(guard);
                if (i < first_failed) {
                    first_failed = i;
                    error = std::current_exception();
                }
            }
        }
        busy_context() = outer;
    };
    const int helpers = context.take_threads(has_threads ? size - 1 : 0);
    const bool is_long = helpers > 0 && operations >= least_operations_per_openmp_thread * size;
    if (!is_long || !run_in_openmp_region(context, helpers + 1, take_tasks))
        context.team().run(helpers, take_tasks, [&] { context.report_if_due(); });
    context.release_threads(helpers);
    context.throw_if_cancelled();
    if (error) std::rethrow_exception(error);
}

/// The same for a short loop.
inline void parallel_for(Context& context, Index count, const std::function<void(Index)>& task) {
    parallel_for(context, count, 0, task);
}

/// The threads that each of `count` tasks can have to itself.
inline Index threads_per_task(const Context& context, Index count) {
    return std::max((free_threads(context) + count / 2) / count, Index(1));
}

/// The same for tasks that may be fewer than the threads. Each gets a context with its share of
/// them, for loops of its own.
inline void parallel_for_nested(Context& context, Index count, double operations,
                                const std::function<void(Index, Context&)>& task) {
    const Index share = count > 1 ? threads_per_task(context, count) : 1;
    parallel_for(context, count, operations, [&](Index i) {
        if (share == 1) return task(i, context);
        Context own(context, int(share));
        task(i, own);
    });
}

}  // namespace shrinkpath::detail
