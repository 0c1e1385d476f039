#pragma once

#include "shrinkpath/core/cgroup.hpp"
#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"

#if defined(__unix__) || defined(__APPLE__)
#include <unistd.h>
#endif

namespace shrinkpath::detail {

/// The machine's memory or its control group's limit, in bytes; 64 GB where it cannot be read.
inline double memory_limit() {
    static const double limit = [] {
        double bytes = 64e9;
#if defined(_SC_PHYS_PAGES)
        bytes = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE));
#endif
        return std::min(bytes, cgroup_limits().bytes);
    }();
    return limit;
}

/// Refuses, before anything is allocated, work that needs `doubles` numbers in memory.
inline void require_memory(double doubles, const std::string& work, const char* alternative) {
    const auto gigabytes = [](double bytes) { return std::round(bytes / 1e8) / 10; };
    require(8 * doubles <= memory_limit(), work, " would need about ", gigabytes(8 * doubles),
            " GB of memory, and there are ", gigabytes(memory_limit()), " GB; ", alternative);
}

}  // namespace shrinkpath::detail
