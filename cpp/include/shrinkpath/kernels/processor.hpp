#pragma once

#include <array>
#include <cstdint>

#include "shrinkpath/kernels/compiler.hpp"

#if defined(SHRINKPATH_DISPATCH) && !defined(SHRINKPATH_GNU_EXTENSIONS)
#include <immintrin.h>
#include <intrin.h>
#endif

// Which instruction sets this processor has, and the system allows.
namespace shrinkpath::detail {

enum class Isa { baseline, avx2, avx512 };

/// The words in which an x86 processor lists its features.
struct ProcessorFeatures {
    /// ECX of `cpuid` leaf 1.
    std::uint32_t basic = 0;
    /// EBX of `cpuid` leaf 7.
    std::uint32_t extended = 0;
    /// XCR0: the registers that the system saves when it switches threads.
    std::uint32_t saved = 0;

    static constexpr std::uint32_t fma = 1u << 12, xgetbv = 1u << 27, avx = 1u << 28;
    static constexpr std::uint32_t avx2 = 1u << 5, avx512f = 1u << 16, avx512dq = 1u << 17,
                                   avx512vl = 1u << 31;
    static constexpr std::uint32_t ymm_state = 0x06, zmm_state = 0xe0;

    Isa best_isa() const {
        const auto has = [](std::uint32_t word, std::uint32_t all) { return (word & all) == all; };
        if (!has(basic, fma | avx) || !has(extended, avx2) || !has(saved, ymm_state))
            return Isa::baseline;
        const bool wide = has(extended, avx512f | avx512dq | avx512vl) && has(saved, zmm_state);
        return wide ? Isa::avx512 : Isa::avx2;
    }
};

// __builtin_cpu_supports needs a runtime library that Clang does not link, or does not start, on
// Windows. <cpuid.h> clashes there with <intrin.h>, which Eigen includes.
#if defined(SHRINKPATH_DISPATCH)
/// EAX, EBX, ECX and EDX.
inline std::array<std::uint32_t, 4> read_cpuid(int leaf) {
    std::array<std::uint32_t, 4> words{};
#if defined(SHRINKPATH_GNU_EXTENSIONS)
    // Volatile, or it counts as cheap and is moved ahead of the test of whether it has run. In a
    // virtual machine it takes as long as thousands of multiplications.
    __asm__ volatile("cpuid"
                     : "=a"(words[0]), "=b"(words[1]), "=c"(words[2]), "=d"(words[3])
                     : "a"(leaf), "c"(0));
#else
    __cpuidex(reinterpret_cast<int*>(words.data()), leaf, 0);
#endif
    return words;
}

inline std::uint32_t read_saved_registers() {
#if defined(SHRINKPATH_GNU_EXTENSIONS)
    // Volatile, or it could be moved before the test of whether the instruction exists.
    std::uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
#else
    return std::uint32_t(_xgetbv(0));
#endif
}
#endif

inline Isa supported_isa() {
    ProcessorFeatures features;
#if defined(SHRINKPATH_DISPATCH)
    features.basic = read_cpuid(1)[2];
    if (read_cpuid(0)[0] >= 7) features.extended = read_cpuid(7)[1];
    if (features.basic & ProcessorFeatures::xgetbv) features.saved = read_saved_registers();
#endif
    return features.best_isa();
}

}  // namespace shrinkpath::detail
