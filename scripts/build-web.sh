#!/usr/bin/env bash
# Builds the static page in build/web: the library as WebAssembly, and the page's scripts.
set -euo pipefail
cd "$(dirname "$0")/.."

emscripten=$(scripts/conda-tools.sh emscripten)
typescript=$(scripts/conda-tools.sh typescript)
zstd=$(scripts/fetch-source.sh zstandard 0.25.0 \
  7713e1179d162cf5c7906da876ec2ccb9c3a9dcbdffef0cc7f70c3667a205f0b zstd/zstd.c)/zstd
export PATH=$PATH:$emscripten/bin

# No threads: they need headers that most hosts of static pages cannot send.
features="-fwasm-exceptions -msimd128"
wasm=(-DCMAKE_TOOLCHAIN_FILE="$(echo "$emscripten"/lib/emscripten-*/cmake/Modules/Platform/Emscripten.cmake)"
  -DCMAKE_C_FLAGS="$features" -DCMAKE_CXX_FLAGS="$features")
engine=$(DRIFTZIP_ENGINE_VARIANTS= scripts/build-engine.sh pinned "${wasm[@]}" \
  -DEMSCRIPTEN_SYSTEM_PROCESSOR=wasm -DLLAMA_WASM_MEM64=OFF -DBUILD_SHARED_LIBS=OFF \
  -DGGML_BACKEND_DL=OFF -DCMAKE_CXX_FLAGS_RELEASE="-Os -DNDEBUG")

cmake -S . -B build-wasm -G Ninja --log-level=WARNING "${wasm[@]}" ${CMAKE_FLAGS:-} \
  -DDRIFTZIP_ENGINE_DIR="$engine" -DDRIFTZIP_ZSTD_DIR="$zstd"
cmake --build build-wasm --parallel "$(nproc)"

rm -rf build/web
cmake --install build-wasm --prefix build/web >/dev/null
for project in web/page web/worker; do
  CONDA_PREFIX=$typescript PATH=$typescript/bin:$PATH tsc --project $project --outDir build/web
done
echo "The page is in build/web. To try it: python3 -m http.server -b 127.0.0.1 -d build/web"
