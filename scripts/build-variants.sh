#!/usr/bin/env bash
# Builds the program in other ways, each into build-NAME.
#
#   build-variants.sh NAME...    names: second (another llama.cpp), clang, aarch64, vulkan
set -euo pipefail
cd "$(dirname "$0")/.."

build() {
  cmake -S . -B "build-$name" -G Ninja --log-level=WARNING -DDRIFTZIP_ASSERTIONS=ON ${CMAKE_FLAGS:-} "$@"
  cmake --build "build-$name" --parallel "$(nproc)" --target driftzip_cli
}

for name in "$@"; do
  case $name in
    second)
      engine=$(DRIFTZIP_ENGINE_VARIANTS=haswell scripts/build-engine.sh second)
      build -DDRIFTZIP_ENGINE_DIR="$engine" ;;
    clang) build -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ ;;
    vulkan) build -DDRIFTZIP_VULKAN=ON ;;
    aarch64)
      cross=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64
        -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++)
      engine=$(DRIFTZIP_ENGINE_VARIANTS=armv8.0_1 scripts/build-engine.sh pinned "${cross[@]}")
      PKG_CONFIG_LIBDIR=/usr/lib/aarch64-linux-gnu/pkgconfig:/usr/share/pkgconfig \
        build "${cross[@]}" -DDRIFTZIP_ENGINE_DIR="$engine" ;;
    *)
      echo "build-variants.sh: unknown variant '$name'" >&2
      exit 2 ;;
  esac
done
