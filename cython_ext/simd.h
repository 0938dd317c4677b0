// Compiles one kernel source for AVX-512, AVX2 and a portable path, and chooses among them at run time.
//
//     #define SIMD_BODY "my_kernels.h"
//     #include "simd.h"
//     ... SIMD_CALL(my_kernel)(arguments);
//
// The body is included once in each of three namespaces, where it finds `vec`, `LANES` and the v* functions below.
// It must include nothing itself. ASRPORT_SIMD=avx2 or =portable in the environment lowers the choice.
#ifndef ASRPORT_SIMD_H
#define ASRPORT_SIMD_H

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <vector>

#if defined(__x86_64__) || defined(_M_X64)
#define SIMD_X86 1
#include <immintrin.h>
#ifdef _MSC_VER
#include <intrin.h>
#endif
#endif

#ifdef _MSC_VER
#define SIMD_INLINE static __forceinline
#else
#define SIMD_INLINE static inline __attribute__((always_inline))
#endif

#define SIMD_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define SIMD_BEGIN(isa) SIMD_PRAGMA(clang attribute push(__attribute__((target(isa))), apply_to = function))
#define SIMD_END SIMD_PRAGMA(clang attribute pop)
#elif defined(__GNUC__)
#define SIMD_BEGIN(isa) SIMD_PRAGMA(GCC push_options) SIMD_PRAGMA(GCC target(isa))
#define SIMD_END SIMD_PRAGMA(GCC pop_options)
#else
#define SIMD_BEGIN(isa)
#define SIMD_END
#endif

enum SimdLevel { SIMD_PORTABLE, SIMD_AVX2, SIMD_AVX512 };

static inline int simd_supported() {
#if defined(SIMD_X86) && defined(_MSC_VER)
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    const bool fma = basic[2] >> 12 & 1, xsave = basic[2] >> 27 & 1;
    const unsigned long long saved = xsave ? _xgetbv(0) : 0;
    if (!fma || (saved & 6) != 6 || !(extended[1] >> 5 & 1)) return SIMD_PORTABLE;
    return (saved & 0xe0) == 0xe0 && (extended[1] >> 16 & 1) ? SIMD_AVX512 : SIMD_AVX2;
#elif defined(SIMD_X86)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return SIMD_PORTABLE;
    return __builtin_cpu_supports("avx512f") ? SIMD_AVX512 : SIMD_AVX2;
#else
    return SIMD_PORTABLE;
#endif
}

static inline int simd_level() {
    static const int level = [] {
        const char* wanted = std::getenv("ASRPORT_SIMD");
        if (wanted && !std::strcmp(wanted, "portable")) return int(SIMD_PORTABLE);
        return std::min(simd_supported(), int(wanted && !std::strcmp(wanted, "avx2") ? SIMD_AVX2 : SIMD_AVX512));
    }();
    return level;
}

#ifdef SIMD_X86
#define SIMD_CALL(name) (simd_level() == SIMD_AVX512 ? avx512::name : simd_level() == SIMD_AVX2 ? avx2::name : portable::name)

SIMD_BEGIN("avx512f,avx2,fma")
namespace avx512 {
typedef __m512 vec;
constexpr int LANES = 16;
SIMD_INLINE vec vset(float x) { return _mm512_set1_ps(x); }
SIMD_INLINE vec vload(const float* p) { return _mm512_loadu_ps(p); }
SIMD_INLINE void vstore(float* p, vec a) { _mm512_storeu_ps(p, a); }
SIMD_INLINE vec vadd(vec a, vec b) { return _mm512_add_ps(a, b); }
SIMD_INLINE vec vsub(vec a, vec b) { return _mm512_sub_ps(a, b); }
SIMD_INLINE vec vmul(vec a, vec b) { return _mm512_mul_ps(a, b); }
SIMD_INLINE vec vdiv(vec a, vec b) { return _mm512_div_ps(a, b); }
SIMD_INLINE vec vfma(vec a, vec b, vec c) { return _mm512_fmadd_ps(a, b, c); }
SIMD_INLINE vec vfnma(vec a, vec b, vec c) { return _mm512_fnmadd_ps(a, b, c); }
SIMD_INLINE vec vmax(vec a, vec b) { return _mm512_maskz_max_ps(0xffff, a, b); }
SIMD_INLINE vec vabs(vec a) { return _mm512_abs_ps(a); }
SIMD_INLINE vec vsqrt(vec a) { return _mm512_maskz_sqrt_ps(0xffff, a); }
SIMD_INLINE vec vfrom_bits(vec a) { return _mm512_maskz_cvtepi32_ps(0xffff, _mm512_castps_si512(a)); }
SIMD_INLINE vec vto_bits(vec a) { return _mm512_castsi512_ps(_mm512_maskz_cvtps_epi32(0xffff, a)); }
SIMD_INLINE vec vfloor(vec a) { return _mm512_maskz_roundscale_ps(0xffff, a, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC); }
#include "simd_math.h"
#include SIMD_BODY
}  // namespace avx512
SIMD_END

SIMD_BEGIN("avx2,fma")
namespace avx2 {
typedef __m256 vec;
constexpr int LANES = 8;
SIMD_INLINE vec vset(float x) { return _mm256_set1_ps(x); }
SIMD_INLINE vec vload(const float* p) { return _mm256_loadu_ps(p); }
SIMD_INLINE void vstore(float* p, vec a) { _mm256_storeu_ps(p, a); }
SIMD_INLINE vec vadd(vec a, vec b) { return _mm256_add_ps(a, b); }
SIMD_INLINE vec vsub(vec a, vec b) { return _mm256_sub_ps(a, b); }
SIMD_INLINE vec vmul(vec a, vec b) { return _mm256_mul_ps(a, b); }
SIMD_INLINE vec vdiv(vec a, vec b) { return _mm256_div_ps(a, b); }
SIMD_INLINE vec vfma(vec a, vec b, vec c) { return _mm256_fmadd_ps(a, b, c); }
SIMD_INLINE vec vfnma(vec a, vec b, vec c) { return _mm256_fnmadd_ps(a, b, c); }
SIMD_INLINE vec vmax(vec a, vec b) { return _mm256_max_ps(a, b); }
SIMD_INLINE vec vabs(vec a) { return _mm256_andnot_ps(_mm256_set1_ps(-0.0f), a); }
SIMD_INLINE vec vsqrt(vec a) { return _mm256_sqrt_ps(a); }
SIMD_INLINE vec vfrom_bits(vec a) { return _mm256_cvtepi32_ps(_mm256_castps_si256(a)); }
SIMD_INLINE vec vto_bits(vec a) { return _mm256_castsi256_ps(_mm256_cvtps_epi32(a)); }
SIMD_INLINE vec vfloor(vec a) { return _mm256_floor_ps(a); }
#include "simd_math.h"
#include SIMD_BODY
}  // namespace avx2
SIMD_END

#else
#define SIMD_CALL(name) portable::name
#endif

// Loops of four, which compilers turn into SSE or NEON.
namespace portable {
constexpr int LANES = 4;
struct vec { float lane[LANES]; };
#define EACH_LANE(value) vec r; for (int i = 0; i < LANES; i++) r.lane[i] = (value); return r;
SIMD_INLINE float bits_as_number(float x) { int32_t n; std::memcpy(&n, &x, 4); return float(n); }
SIMD_INLINE float number_as_bits(float x) { int32_t n = int32_t(x); std::memcpy(&x, &n, 4); return x; }
SIMD_INLINE float round_down(float x) { const float whole = float(int32_t(x)); return whole - float(whole > x); }
SIMD_INLINE vec vset(float x) { EACH_LANE(x) }
SIMD_INLINE vec vload(const float* p) { EACH_LANE(p[i]) }
SIMD_INLINE void vstore(float* p, vec a) { std::memcpy(p, a.lane, sizeof a); }
SIMD_INLINE vec vadd(vec a, vec b) { EACH_LANE(a.lane[i] + b.lane[i]) }
SIMD_INLINE vec vsub(vec a, vec b) { EACH_LANE(a.lane[i] - b.lane[i]) }
SIMD_INLINE vec vmul(vec a, vec b) { EACH_LANE(a.lane[i] * b.lane[i]) }
SIMD_INLINE vec vdiv(vec a, vec b) { EACH_LANE(a.lane[i] / b.lane[i]) }
SIMD_INLINE vec vfma(vec a, vec b, vec c) { EACH_LANE(a.lane[i] * b.lane[i] + c.lane[i]) }
SIMD_INLINE vec vfnma(vec a, vec b, vec c) { EACH_LANE(c.lane[i] - a.lane[i] * b.lane[i]) }
SIMD_INLINE vec vmax(vec a, vec b) { EACH_LANE(a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i]) }
SIMD_INLINE vec vabs(vec a) { EACH_LANE(std::fabs(a.lane[i])) }
SIMD_INLINE vec vsqrt(vec a) { EACH_LANE(std::sqrt(a.lane[i])) }
SIMD_INLINE vec vfrom_bits(vec a) { EACH_LANE(bits_as_number(a.lane[i])) }
SIMD_INLINE vec vto_bits(vec a) { EACH_LANE(number_as_bits(a.lane[i])) }
SIMD_INLINE vec vfloor(vec a) { EACH_LANE(round_down(a.lane[i])) }
#undef EACH_LANE
#include "simd_math.h"
#include SIMD_BODY
}  // namespace portable

#endif
