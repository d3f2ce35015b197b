// Chooses the instruction sets that the integer kernels are compiled for. Must come before any
// header of Highway's.
#pragma once

#if defined(__x86_64__)
#define HWY_WANT_AVX3_DL  // AVX-512 with VNNI.
#define HWY_DISABLED_TARGETS HWY_SSSE3
#else
// Every 64-bit Arm has NEON. SVE's vectors cannot be put in arrays, and are seldom wider.
#define HWY_COMPILE_ONLY_STATIC
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif
