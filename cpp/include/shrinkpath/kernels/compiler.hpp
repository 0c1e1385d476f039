#pragma once

// What the compiler and the target offer to the kernels.

// clang-cl has GCC's extensions, although it does not define __GNUC__.
#if defined(__GNUC__) || defined(__clang__)
#define SHRINKPATH_GNU_EXTENSIONS 1
#define SHRINKPATH_INLINE inline __attribute__((always_inline))
#define SHRINKPATH_NO_INLINE inline __attribute__((noinline))
#define SHRINKPATH_UNROLL _Pragma("GCC unroll 24")
#define SHRINKPATH_UNROLL_BY_4 _Pragma("GCC unroll 4")
#define SHRINKPATH_NO_UNROLL _Pragma("GCC unroll 1")
#define SHRINKPATH_FOR_AVX2 __attribute__((target("avx2,fma")))
#define SHRINKPATH_FOR_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#else
#if defined(_MSC_VER)
#define SHRINKPATH_INLINE __forceinline
#define SHRINKPATH_NO_INLINE inline __declspec(noinline)
#else
#define SHRINKPATH_INLINE inline
#define SHRINKPATH_NO_INLINE inline
#endif
#define SHRINKPATH_UNROLL
#define SHRINKPATH_UNROLL_BY_4
#define SHRINKPATH_NO_UNROLL
// Microsoft's compiler allows any intrinsic in any function.
#define SHRINKPATH_FOR_AVX2
#define SHRINKPATH_FOR_AVX512
#endif

// Arm64EC is Arm code that defines the macros of x86-64 too.
#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC)
#define SHRINKPATH_X86_64 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define SHRINKPATH_ARM64 1
#endif

// Without vector extensions a vector is a `Pack` of intrinsics. Defining this macro forces that.
#if !defined(SHRINKPATH_GNU_EXTENSIONS) && !defined(SHRINKPATH_INTRINSICS) && \
    (defined(SHRINKPATH_X86_64) || defined(SHRINKPATH_ARM64))
#define SHRINKPATH_INTRINSICS 1
#endif

// GCC for Windows spills AVX registers to a stack that it has not aligned for them (its bug 54412).
#if defined(SHRINKPATH_X86_64) && \
    (defined(__clang__) || !(defined(__MINGW32__) || defined(__CYGWIN__)))
#define SHRINKPATH_DISPATCH 1
#endif
