#pragma once

#include <algorithm>
#include <cstdlib>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/kernels/processor.hpp"
#include "shrinkpath/kernels/simd.hpp"

namespace shrinkpath {
namespace detail {

inline Isa isa_cap() {
    const char* variable = std::getenv("SHRINKPATH_ISA");
    const std::string cap = variable ? variable : "";
    if (cap == "baseline") return Isa::baseline;
    if (cap == "avx2") return Isa::avx2;
    require(cap.empty() || cap == "avx512",
            "SHRINKPATH_ISA must be baseline, avx2 or avx512, not '", cap, "'");
    return Isa::avx512;
}

/// It runs once, and would otherwise be copied into every caller of a kernel.
SHRINKPATH_NO_INLINE Isa choose_isa() { return std::min(supported_isa(), isa_cap()); }

inline Isa active_isa() {
    static const Isa isa = choose_isa();
    return isa;
}

#if defined(SHRINKPATH_DISPATCH)
template <class Kernel, class... Arguments>
SHRINKPATH_FOR_AVX2 auto run_avx2(Arguments... arguments) {
    return Kernel::template run<4>(arguments...);
}

template <class Kernel, class... Arguments>
SHRINKPATH_FOR_AVX512 auto run_avx512(Arguments... arguments) {
    return Kernel::template run<8>(arguments...);
}
#endif

template <class Kernel, class... Arguments>
auto run_baseline(Arguments... arguments) {
    return Kernel::template run<baseline_lanes>(arguments...);
}

/// Calls `Kernel::run<Lanes>` compiled for the widest instruction set in use whose vectors fit
/// into `length` values.
template <class Kernel, class... Arguments>
auto run_kernel_on([[maybe_unused]] std::ptrdiff_t length, Arguments... arguments) {
#if defined(SHRINKPATH_DISPATCH)
    const Isa isa = active_isa();
    if (isa == Isa::avx512 && length >= 8) return run_avx512<Kernel>(arguments...);
    if (isa != Isa::baseline && length >= 4) return run_avx2<Kernel>(arguments...);
#endif
    return run_baseline<Kernel>(arguments...);
}

/// The same for the instruction set in use.
template <class Kernel, class... Arguments>
auto run_kernel(Arguments... arguments) {
    return run_kernel_on<Kernel>(8, arguments...);
}

}  // namespace detail

/// "baseline", "avx2" or "avx512": the best that the processor has and SHRINKPATH_ISA allows.
inline const char* instruction_set() {
    constexpr const char* names[] = {"baseline", "avx2", "avx512"};
    return names[int(detail::active_isa())];
}

}  // namespace shrinkpath
