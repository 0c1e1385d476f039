#pragma once

#include <exception>
#include <mutex>

#include "shrinkpath/core/context.hpp"

namespace shrinkpath::detail {

inline bool& inside_team() {
    static thread_local bool inside = false;
    return inside;
}

/// The threads that a `parallel_for` started here would have.
inline Index free_threads(const Context& context) { return inside_team() ? 1 : context.threads(); }

/// How many slices to cut `operations` into, so that each one repays waking a thread.
inline Index slices_for(const Context& context, double operations, Index most) {
    const double worthwhile = std::min(operations / 2e5, double(most));
    return std::clamp(Index(worthwhile), Index(1), free_threads(context));
}

#if defined(_OPENMP) || defined(SHRINKPATH_STD_THREADS)
constexpr bool has_threads = true;
#else
constexpr bool has_threads = false;
#endif

/// Calls `task(0)` to `task(count - 1)`, in parallel unless already inside such a loop.
/// The exception of the first failed task is rethrown once all threads have joined.
inline void parallel_for(Context& context, Index count, const std::function<void(Index)>& task) {
    const Index size = std::min(count, free_threads(context));
    if (size <= 1) {
        for (Index i = 0; i < count; ++i) task(i);
        return;
    }
    std::atomic<Index> next{0};
    std::mutex guard;
    std::exception_ptr error;
    Index first_failed = count;
    const auto take_tasks = [&] {
        inside_team() = true;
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
        inside_team() = false;
    };
    context.team().run(has_threads ? int(size) - 1 : 0, take_tasks,
                       [&] { context.report_if_due(); });
    context.throw_if_cancelled();
    if (error) std::rethrow_exception(error);
}

}  // namespace shrinkpath::detail
