#pragma once

#include <future>
#include <system_error>
#include <thread>
#include <vector>

#if defined(_OPENMP)
#include <omp.h>
#endif
#if defined(__linux__)
#include <sched.h>
#endif

// What the system and the OpenMP runtime do to new threads.
namespace shrinkpath::detail {

/// Under OMP_PROC_BIND the runtime pins the thread that loaded it to one core, and new threads
/// inherit that core. This lets the calling thread run on any of OpenMP's places.
inline void unpin_this_thread() {
#if defined(CPU_SET) && defined(_OPENMP) && _OPENMP >= 201511
    if (omp_get_proc_bind() == omp_proc_bind_false) return;
    cpu_set_t cores;
    CPU_ZERO(&cores);
    for (int place = 0; place < omp_get_num_places(); ++place) {
        std::vector<int> ids(omp_get_place_num_procs(place));
        omp_get_place_proc_ids(place, ids.data());
        for (const int id : ids) CPU_SET(id, &cores);
    }
    if (CPU_COUNT(&cores) > 0) sched_setaffinity(0, sizeof cores, &cores);
#endif
}

/// Whether the system lets `count` more threads live at once.
inline bool can_start_threads(int count) {
    std::promise<void> all_started;
    const std::shared_future<void> signal = all_started.get_future();
    std::vector<std::thread> threads;
    threads.reserve(count);
    try {
        while (int(threads.size()) < count) threads.emplace_back([signal] { signal.wait(); });
    } catch (const std::system_error&) {
        // The count of those that did start tells.
    }
    all_started.set_value();
    for (std::thread& thread : threads) thread.join();
    return int(threads.size()) == count;
}

}  // namespace shrinkpath::detail
