#!/usr/bin/env bash
# Builds driftzip with Clang, with the second llama.cpp, and for aarch64, for the portability matrix.
set -euo pipefail
cd "$(dirname "$0")/.."

build() {
  cmake -S . -B "$1" -G Ninja --log-level=WARNING "${@:2}"
  cmake --build "$1" --parallel "$(nproc)" --target driftzip_cli
}

second=$(DRIFTZIP_ENGINE_VARIANTS=haswell scripts/build-engine.sh second)
build build-second -DDRIFTZIP_ENGINE_DIR="$second" ${CMAKE_FLAGS:-}
build build-clang -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++

cross=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64
  -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++)
arm=$(DRIFTZIP_ENGINE_VARIANTS=armv8.0_1 scripts/build-engine.sh pinned "${cross[@]}")
PKG_CONFIG_LIBDIR=/usr/lib/aarch64-linux-gnu/pkgconfig:/usr/share/pkgconfig \
  build build-aarch64 "${cross[@]}" -DDRIFTZIP_ENGINE_DIR="$arm"
