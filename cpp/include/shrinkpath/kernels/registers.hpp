#pragma once

#include <cstdint>

#include "shrinkpath/kernels/compiler.hpp"

#if defined(SHRINKPATH_X86_64)
#include <immintrin.h>
#elif defined(SHRINKPATH_ARM64)
#include <arm_neon.h>
#endif

// The intrinsics behind a `Pack`, in one table for each type and number of lanes. Each operation
// changes its first argument, since GCC and Clang cannot return a vector to code for a narrower
// instruction set.
namespace shrinkpath::detail {

/// Beside the operations that their names explain, a table has these.
///   add_product, subtract_product   a = a + b c and a = a - b c, rounded once if the set can
///   subtract_from_product           a = b c - a
///   take_if_less                    a = x < y ? b : a
///   interleave<Gap>                 swaps lane i + Gap of a with lane i of b, for each i that
///                                   lacks the bit `Gap`
///   sum                             adds the upper half to the lower, until one lane is left
template <class Value, int Lanes>
struct Register;

// clang-format off
#if defined(SHRINKPATH_X86_64)
template <>
struct Register<double, 2> {
    using Real = __m128d;
    using Bits = __m128i;
    using Word = std::uint64_t;

    static void fill(Real& a, double value) { a = _mm_set1_pd(value); }
    static void load(Real& a, const double* from) { a = _mm_loadu_pd(from); }
    static void store(double* to, const Real& a) { _mm_storeu_pd(to, a); }
    static void add(Real& a, const Real& b) { a = _mm_add_pd(a, b); }
    static void subtract(Real& a, const Real& b) { a = _mm_sub_pd(a, b); }
    static void multiply(Real& a, const Real& b) { a = _mm_mul_pd(a, b); }
    static void divide(Real& a, const Real& b) { a = _mm_div_pd(a, b); }
    static void add_product(Real& a, const Real& b, const Real& c) { a = _mm_add_pd(a, _mm_mul_pd(b, c)); }
    static void subtract_product(Real& a, const Real& b, const Real& c) { a = _mm_sub_pd(a, _mm_mul_pd(b, c)); }
    static void subtract_from_product(Real& a, const Real& b, const Real& c) { a = _mm_sub_pd(_mm_mul_pd(b, c), a); }
    static void take_if_less(Real& a, const Real& b, const Real& x, const Real& y) {
        const Real less = _mm_cmplt_pd(x, y);
        a = _mm_or_pd(_mm_and_pd(less, b), _mm_andnot_pd(less, a));
    }
    template <int Gap>
    static void interleave(Real& a, Real& b) {
        const Real low = _mm_unpacklo_pd(a, b);
        b = _mm_unpackhi_pd(a, b);
        a = low;
    }
    static double sum(const Real& a) { return _mm_cvtsd_f64(_mm_add_sd(a, _mm_unpackhi_pd(a, a))); }

    static void to_bits(Bits& a, const Real& from) { a = _mm_castpd_si128(from); }
    static void from_bits(Real& a, const Bits& from) { a = _mm_castsi128_pd(from); }
    static void fill_words(Bits& a, Word value) { a = _mm_set1_epi64x(std::int64_t(value)); }
    static void add_words(Bits& a, const Bits& b) { a = _mm_add_epi64(a, b); }
    static void subtract_words(Bits& a, const Bits& b) { a = _mm_sub_epi64(a, b); }
    static void bit_and(Bits& a, const Bits& b) { a = _mm_and_si128(a, b); }
    static void bit_or(Bits& a, const Bits& b) { a = _mm_or_si128(a, b); }
    static void bit_xor(Bits& a, const Bits& b) { a = _mm_xor_si128(a, b); }
    static void shift_left(Bits& a, int count) { a = _mm_slli_epi64(a, count); }
    static void shift_right(Bits& a, int count) { a = _mm_srli_epi64(a, count); }
};

#define SHRINKPATH_AVX2 SHRINKPATH_FOR_AVX2 static
template <>
struct Register<double, 4> {
    using Real = __m256d;
    using Bits = __m256i;
    using Word = std::uint64_t;

    SHRINKPATH_AVX2 void fill(Real& a, double value) { a = _mm256_set1_pd(value); }
    SHRINKPATH_AVX2 void load(Real& a, const double* from) { a = _mm256_loadu_pd(from); }
    SHRINKPATH_AVX2 void store(double* to, const Real& a) { _mm256_storeu_pd(to, a); }
    SHRINKPATH_AVX2 void add(Real& a, const Real& b) { a = _mm256_add_pd(a, b); }
    SHRINKPATH_AVX2 void subtract(Real& a, const Real& b) { a = _mm256_sub_pd(a, b); }
    SHRINKPATH_AVX2 void multiply(Real& a, const Real& b) { a = _mm256_mul_pd(a, b); }
    SHRINKPATH_AVX2 void divide(Real& a, const Real& b) { a = _mm256_div_pd(a, b); }
    SHRINKPATH_AVX2 void add_product(Real& a, const Real& b, const Real& c) { a = _mm256_fmadd_pd(b, c, a); }
    SHRINKPATH_AVX2 void subtract_product(Real& a, const Real& b, const Real& c) { a = _mm256_fnmadd_pd(b, c, a); }
    SHRINKPATH_AVX2 void subtract_from_product(Real& a, const Real& b, const Real& c) { a = _mm256_fmsub_pd(b, c, a); }
    SHRINKPATH_AVX2 void take_if_less(Real& a, const Real& b, const Real& x, const Real& y) {
        a = _mm256_blendv_pd(a, b, _mm256_cmp_pd(x, y, _CMP_LT_OQ));
    }
    template <int Gap>
    SHRINKPATH_AVX2 void interleave(Real& a, Real& b) {
        const Real low = Gap == 1 ? _mm256_unpacklo_pd(a, b) : _mm256_permute2f128_pd(a, b, 0x20);
        b = Gap == 1 ? _mm256_unpackhi_pd(a, b) : _mm256_permute2f128_pd(a, b, 0x31);
        a = low;
    }
    SHRINKPATH_AVX2 double sum(const Real& a) {
        return Register<double, 2>::sum(_mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1)));
    }

    SHRINKPATH_AVX2 void to_bits(Bits& a, const Real& from) { a = _mm256_castpd_si256(from); }
    SHRINKPATH_AVX2 void from_bits(Real& a, const Bits& from) { a = _mm256_castsi256_pd(from); }
    SHRINKPATH_AVX2 void fill_words(Bits& a, Word value) { a = _mm256_set1_epi64x(std::int64_t(value)); }
    SHRINKPATH_AVX2 void add_words(Bits& a, const Bits& b) { a = _mm256_add_epi64(a, b); }
    SHRINKPATH_AVX2 void subtract_words(Bits& a, const Bits& b) { a = _mm256_sub_epi64(a, b); }
    SHRINKPATH_AVX2 void bit_and(Bits& a, const Bits& b) { a = _mm256_and_si256(a, b); }
    SHRINKPATH_AVX2 void bit_or(Bits& a, const Bits& b) { a = _mm256_or_si256(a, b); }
    SHRINKPATH_AVX2 void bit_xor(Bits& a, const Bits& b) { a = _mm256_xor_si256(a, b); }
    SHRINKPATH_AVX2 void shift_left(Bits& a, int count) { a = _mm256_slli_epi64(a, count); }
    SHRINKPATH_AVX2 void shift_right(Bits& a, int count) { a = _mm256_srli_epi64(a, count); }
};
#undef SHRINKPATH_AVX2

// The forms with a full mask are the same instructions, but GCC 12 warns about those without.
#define SHRINKPATH_AVX512 SHRINKPATH_FOR_AVX512 static
template <>
struct Register<double, 8> {
    using Real = __m512d;
    using Bits = __m512i;
    using Word = std::uint64_t;

    SHRINKPATH_AVX512 void fill(Real& a, double value) { a = _mm512_set1_pd(value); }
    SHRINKPATH_AVX512 void load(Real& a, const double* from) { a = _mm512_loadu_pd(from); }
    SHRINKPATH_AVX512 void store(double* to, const Real& a) { _mm512_storeu_pd(to, a); }
    SHRINKPATH_AVX512 void add(Real& a, const Real& b) { a = _mm512_add_pd(a, b); }
    SHRINKPATH_AVX512 void subtract(Real& a, const Real& b) { a = _mm512_sub_pd(a, b); }
    SHRINKPATH_AVX512 void multiply(Real& a, const Real& b) { a = _mm512_mul_pd(a, b); }
    SHRINKPATH_AVX512 void divide(Real& a, const Real& b) { a = _mm512_div_pd(a, b); }
    SHRINKPATH_AVX512 void add_product(Real& a, const Real& b, const Real& c) { a = _mm512_fmadd_pd(b, c, a); }
    SHRINKPATH_AVX512 void subtract_product(Real& a, const Real& b, const Real& c) { a = _mm512_fnmadd_pd(b, c, a); }
    SHRINKPATH_AVX512 void subtract_from_product(Real& a, const Real& b, const Real& c) { a = _mm512_fmsub_pd(b, c, a); }
    SHRINKPATH_AVX512 void take_if_less(Real& a, const Real& b, const Real& x, const Real& y) {
        a = _mm512_mask_blend_pd(_mm512_cmp_pd_mask(x, y, _CMP_LT_OQ), a, b);
    }
    template <int Gap>
    SHRINKPATH_AVX512 void interleave(Real& a, Real& b) {
        constexpr __mmask8 with_bit = Gap == 1 ? 0xaa : Gap == 2 ? 0xcc : 0xf0;
        const Bits partner = _mm512_setr_epi64(Gap, 1 ^ Gap, 2 ^ Gap, 3 ^ Gap, 4 ^ Gap, 5 ^ Gap, 6 ^ Gap, 7 ^ Gap);
        const Real low = _mm512_mask_permutexvar_pd(a, with_bit, partner, b);
        b = _mm512_mask_permutexvar_pd(b, __mmask8(0xff ^ with_bit), partner, a);
        a = low;
    }
    SHRINKPATH_AVX512 double sum(const Real& a) {
        const __m256d low = _mm512_maskz_extractf64x4_pd(0xf, a, 0), high = _mm512_maskz_extractf64x4_pd(0xf, a, 1);
        return Register<double, 4>::sum(_mm256_add_pd(low, high));
    }

    SHRINKPATH_AVX512 void to_bits(Bits& a, const Real& from) { a = _mm512_castpd_si512(from); }
    SHRINKPATH_AVX512 void from_bits(Real& a, const Bits& from) { a = _mm512_castsi512_pd(from); }
    SHRINKPATH_AVX512 void fill_words(Bits& a, Word value) { a = _mm512_set1_epi64(std::int64_t(value)); }
    SHRINKPATH_AVX512 void add_words(Bits& a, const Bits& b) { a = _mm512_add_epi64(a, b); }
    SHRINKPATH_AVX512 void subtract_words(Bits& a, const Bits& b) { a = _mm512_sub_epi64(a, b); }
    SHRINKPATH_AVX512 void bit_and(Bits& a, const Bits& b) { a = _mm512_and_si512(a, b); }
    SHRINKPATH_AVX512 void bit_or(Bits& a, const Bits& b) { a = _mm512_or_si512(a, b); }
    SHRINKPATH_AVX512 void bit_xor(Bits& a, const Bits& b) { a = _mm512_xor_si512(a, b); }
    SHRINKPATH_AVX512 void shift_left(Bits& a, int count) { a = _mm512_maskz_slli_epi64(0xff, a, unsigned(count)); }
    SHRINKPATH_AVX512 void shift_right(Bits& a, int count) { a = _mm512_maskz_srli_epi64(0xff, a, unsigned(count)); }
};
#undef SHRINKPATH_AVX512

#elif defined(SHRINKPATH_ARM64)
template <>
struct Register<double, 2> {
    using Real = float64x2_t;
    using Bits = uint64x2_t;
    using Word = std::uint64_t;

    static void fill(Real& a, double value) { a = vdupq_n_f64(value); }
    static void load(Real& a, const double* from) { a = vld1q_f64(from); }
    static void store(double* to, const Real& a) { vst1q_f64(to, a); }
    static void add(Real& a, const Real& b) { a = vaddq_f64(a, b); }
    static void subtract(Real& a, const Real& b) { a = vsubq_f64(a, b); }
    static void multiply(Real& a, const Real& b) { a = vmulq_f64(a, b); }
    static void divide(Real& a, const Real& b) { a = vdivq_f64(a, b); }
    static void add_product(Real& a, const Real& b, const Real& c) { a = vfmaq_f64(a, b, c); }
    static void subtract_product(Real& a, const Real& b, const Real& c) { a = vfmsq_f64(a, b, c); }
    static void subtract_from_product(Real& a, const Real& b, const Real& c) { a = vfmaq_f64(vnegq_f64(a), b, c); }
    static void take_if_less(Real& a, const Real& b, const Real& x, const Real& y) { a = vbslq_f64(vcltq_f64(x, y), b, a); }
    template <int Gap>
    static void interleave(Real& a, Real& b) {
        const Real low = vzip1q_f64(a, b);
        b = vzip2q_f64(a, b);
        a = low;
    }
    static double sum(const Real& a) { return vaddvq_f64(a); }

    static void to_bits(Bits& a, const Real& from) { a = vreinterpretq_u64_f64(from); }
    static void from_bits(Real& a, const Bits& from) { a = vreinterpretq_f64_u64(from); }
    static void fill_words(Bits& a, Word value) { a = vdupq_n_u64(value); }
    static void add_words(Bits& a, const Bits& b) { a = vaddq_u64(a, b); }
    static void subtract_words(Bits& a, const Bits& b) { a = vsubq_u64(a, b); }
    static void bit_and(Bits& a, const Bits& b) { a = vandq_u64(a, b); }
    static void bit_or(Bits& a, const Bits& b) { a = vorrq_u64(a, b); }
    static void bit_xor(Bits& a, const Bits& b) { a = veorq_u64(a, b); }
    static void shift_left(Bits& a, int count) { a = vshlq_u64(a, vdupq_n_s64(count)); }
    static void shift_right(Bits& a, int count) { a = vshlq_u64(a, vdupq_n_s64(-count)); }
};
#endif
// clang-format on

}  // namespace shrinkpath::detail
