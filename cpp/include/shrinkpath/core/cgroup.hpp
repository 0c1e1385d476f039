#pragma once

#include <fstream>
#include <string>

#include "shrinkpath/core/types.hpp"

// The limits that Linux's control groups put on this process, as under Slurm or in a container.
namespace shrinkpath::detail {

struct CgroupLimits {
    double bytes = infinity, cpus = infinity;
};

/// The first number in a file over the second, if there is one. No limit is "max" or -1.
inline double read_limit(const std::string& file) {
    std::ifstream text(file);
    text.imbue(std::locale::classic());
    double amount = 0, period = 0;
    if (!(text >> amount) || amount <= 0) return infinity;
    return text >> period ? amount / period : amount;
}

/// The tightest limits of the process's own groups and all their parents, in version 1 or 2.
/// `root` stands for the root of the file system.
inline CgroupLimits read_cgroup_limits(const std::string& root) {
    CgroupLimits limits;
    std::ifstream groups(root + "/proc/self/cgroup");
    // A line is "number:controllers:path", and version 2 names no controllers.
    for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                                std::getline(groups, controllers, ':') &&
                                                std::getline(groups, path);) {
        for (;; path.erase(std::min(path.rfind('/'), path.size() - 1))) {
            const std::string folder = root + "/sys/fs/cgroup/" + controllers + path + "/";
            limits.bytes = std::min({limits.bytes, read_limit(folder + "memory.max"),
                                     read_limit(folder + "memory.limit_in_bytes")});
            limits.cpus = std::min(limits.cpus, read_limit(folder + "cpu.max"));
            if (const double quota = read_limit(folder + "cpu.cfs_quota_us"); quota < infinity)
                limits.cpus =
                    std::min(limits.cpus, quota / read_limit(folder + "cpu.cfs_period_us"));
            if (path.empty()) break;
        }
    }
    return limits;
}

inline const CgroupLimits& cgroup_limits() {
#if defined(__linux__)
    static const CgroupLimits limits = read_cgroup_limits("");
#else
    static const CgroupLimits limits;
#endif
    return limits;
}

}  // namespace shrinkpath::detail
