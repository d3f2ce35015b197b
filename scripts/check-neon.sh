#!/usr/bin/env bash
# Compiles the integer kernels and their tests for aarch64, and runs them under qemu.
set -euo pipefail
cd "$(dirname "$0")/.."

gtest=/usr/src/googletest/googletest
mkdir -p build-aarch64
aarch64-linux-gnu-g++ -std=c++20 -O1 -Wall -Wextra -Wno-missing-field-initializers \
  -Isrc -I$gtest ${CXXFLAGS:-} \
  src/engine/kernels/{q8_factors,q8_product,grouped_attention}.cpp \
  tests/engine/kernels/integer_kernels_test.cpp $gtest/src/gtest{-all,_main}.cc \
  -lhwy -o build-aarch64/kernel_tests
qemu-aarch64 build-aarch64/kernel_tests --gtest_filter='*/NEON' | tee build-aarch64/kernel_tests.log
# A filter that matches nothing passes too.
grep -q 'OK.*/NEON' build-aarch64/kernel_tests.log
