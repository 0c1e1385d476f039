#pragma once

#include "shrinkpath/core/cgroup.hpp"
#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/machine.hpp"
#include "shrinkpath/core/types.hpp"

#if defined(__unix__) || defined(__APPLE__)
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace shrinkpath::detail {

/// The bytes that `ulimit -v` and `ulimit -d` still allow this process to map.
inline double address_space_left() {
    double left = infinity;
#if defined(RLIMIT_AS)
    // The fields of Linux's statm that count the pages under each limit.
    for (const auto& [resource, field] : {std::pair{RLIMIT_AS, 0}, std::pair{RLIMIT_DATA, 5}}) {
        rlimit limit{};
        if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
        std::ifstream statm("/proc/self/statm");
        double pages = 0;
        for (int k = 0; k <= field; ++k) statm >> pages;
        left = std::min(left, double(limit.rlim_cur) - pages * double(sysconf(_SC_PAGESIZE)));
    }
#endif
    return std::max(left, 0.0);
}

/// The bytes that the process may use: the machine's memory, unless its control group or `ulimit`
/// allows less.
inline double memory_limit() {
    static const double installed = std::min(installed_memory(), cgroup_limits().bytes);
    return std::min(installed, address_space_left());
}

/// Refuses, before anything is allocated, work that needs `doubles` numbers in memory.
inline void require_memory(double doubles, const std::string& work, const char* alternative) {
    const auto gigabytes = [](double bytes) { return std::round(bytes / 1e7) / 100; };
    const double limit = memory_limit();
    require(8 * doubles <= limit, work, " would need about ", gigabytes(8 * doubles),
            " GB of memory, and there are ", gigabytes(limit), " GB; ", alternative);
}

}  // namespace shrinkpath::detail
