#pragma once

#include <bitset>
#include <cstdint>
#include <thread>
#include <type_traits>

#if defined(_WIN32)
// Declared as <windows.h> declares them, which would fill the caller's program with its macros.
struct _MEMORYSTATUSEX;
extern "C" {
__declspec(dllimport) int __stdcall GlobalMemoryStatusEx(_MEMORYSTATUSEX*);
__declspec(dllimport) void* __stdcall GetCurrentProcess();
#if defined(_WIN64)
__declspec(dllimport) int __stdcall GetProcessAffinityMask(void*, unsigned long long*,
                                                           unsigned long long*);
#else
__declspec(dllimport) int __stdcall GetProcessAffinityMask(void*, unsigned long*, unsigned long*);
#endif
}
#else
#include <sched.h>
#include <unistd.h>
#endif

// The machine's memory and cores, as each system tells them.
namespace shrinkpath::detail {

#if defined(_WIN32)
inline double installed_memory() {
    // The layout of MEMORYSTATUSEX.
    struct {
        std::uint32_t length = 64, load = 0;
        std::uint64_t physical = 0, others[6] = {};
    } status;
    GlobalMemoryStatusEx(reinterpret_cast<_MEMORYSTATUSEX*>(&status));
    return double(status.physical);
}

/// The cores on which this process may run.
inline int usable_cores() {
    std::conditional_t<sizeof(void*) == 8, unsigned long long, unsigned long> own = 0, all = 0;
    // A mask covers one group of 64 cores, so it counts only where it leaves some out.
    if (GetProcessAffinityMask(GetCurrentProcess(), &own, &all) && own != all)
        return int(std::bitset<64>(own).count());
    return int(std::thread::hardware_concurrency());
}
#else
inline double installed_memory() {
    return double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE));
}

/// The cores on which this process may run. macOS cannot keep a process from any.
inline int usable_cores() {
#if defined(CPU_COUNT) && defined(__linux__)
    if (cpu_set_t cores; sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
    return int(std::thread::hardware_concurrency());
}
#endif

}  // namespace shrinkpath::detail
