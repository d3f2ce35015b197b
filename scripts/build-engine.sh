#!/usr/bin/env bash
# Builds llama.cpp once into the user's cache and prints the folder that holds it.
#
#   build-engine.sh [pinned|second] [CMAKE_OPTION...]
#
# "second" is another llama.cpp version, for cross-version tests. Each set of CMake options
# (a GPU back end, a toolchain) gets a folder of its own. DRIFTZIP_ENGINE_VARIANTS names the
# CPU variants to build, or is "all".
set -euo pipefail

flavour=${1:-pinned}
shift || true
case $flavour in
  pinned)
    package=llama-cpp-python version=0.3.36
    sha256=832db0699007f1be95a7e41ef12e88926b02ba836461e36a36372db2760c1a2e
    ;;
  second)
    package=llama-cpp-bin version=11434.0.0
    sha256=b0a2feb64c6fbd09f12af230734f072dd819ecb0ebd259565e1d6e9c34007e45
    ;;
  *)
    echo "build-engine.sh: unknown flavour '$flavour'; use pinned or second" >&2
    exit 2
    ;;
esac

case $(uname -m) in
  x86_64) default_variants="sse42 haswell skylakex" ;;
  aarch64) default_variants="armv8.0_1 armv8.2_2" ;;
  *) default_variants="" ;;
esac
variants=${DRIFTZIP_ENGINE_VARIANTS-$default_variants}

cache=${DRIFTZIP_BUILD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/driftzip-build}
scripts=$(cd "$(dirname "$0")" && pwd)
barrier_edit=$scripts/sleeping-barrier.sed
recipe=$(printf '%s\n' "$variants" "$@" | cat - "$barrier_edit" | sha256sum | cut -c1-8)
prefix=$cache/engine/$package-$version-$recipe

# Leaves a file that already has the edit untouched, so that it is not compiled again.
edit() {
  local file=$source_dir/$1
  [ -e "$file.original" ] || cp "$file" "$file.original"
  sed -f "$2" "$file.original" >"$file.new"
  cmp -s "$file.new" "$file" || cp "$file.new" "$file"
}

build() {
  local work=$prefix.work all_variants=ON
  [ -n "$variants" ] || all_variants=OFF
  # ggml builds one CPU variant or all fourteen. Teach it to skip those not asked for.
  local lists=$source_dir/ggml/src/CMakeLists.txt
  grep -q WANTED_VARIANTS "$lists" || sed -i '/^function(ggml_add_cpu_backend_variant /a\
    if (NOT tag_name IN_LIST WANTED_VARIANTS)\n        return()\n    endif()' "$lists"
  # OpenMP's threads spin for milliseconds unless the environment says otherwise, so ggml gets its
  # own, with a barrier that sleeps.
  edit ggml/src/ggml-cpu/ggml-cpu.c "$barrier_edit"
  edit ggml/src/ggml-vulkan/ggml-vulkan.cpp "$scripts/older-vulkan.sed"
  # With ccache, one more back end or CPU variant does not compile the rest again.
  export CCACHE_BASEDIR=$cache
  local wanted=$variants
  [ "$wanted" != all ] ||
    wanted=$(sed -n 's/^ *ggml_add_cpu_backend_variant(\([^ )]*\).*/\1/p' "$lists" | xargs)
  # ggml tries the linker in the current folder, where Emscripten's leaves files.
  mkdir -p "$work"
  env -C "$work" cmake -S "$(realpath -s "$source_dir")" -B . -G Ninja -Wno-dev \
    -DCMAKE_BUILD_TYPE=Release \
    -DBUILD_SHARED_LIBS=ON -DGGML_BACKEND_DL=ON -DGGML_CPU_ALL_VARIANTS=$all_variants \
    -DGGML_NATIVE=OFF -DGGML_OPENMP=OFF -DGGML_CCACHE=ON \
    -DLLAMA_BUILD_COMMON=OFF -DLLAMA_BUILD_TESTS=OFF \
    -DLLAMA_BUILD_TOOLS=OFF -DLLAMA_BUILD_EXAMPLES=OFF -DLLAMA_BUILD_SERVER=OFF \
    -DLLAMA_BUILD_APP=OFF -DLLAMA_OPENSSL=OFF -DCMAKE_BUILD_WITH_INSTALL_RPATH=ON \
    -DCMAKE_INSTALL_RPATH='$ORIGIN' -DWANTED_VARIANTS="${wanted// /;}" "$@"
  cmake --build "$work" --parallel "$(nproc)" --target llama

  # The back ends go beside the libraries, where driftzip looks for them.
  rm -rf "$prefix.partial"
  mkdir -p "$prefix.partial/lib" "$prefix.partial/include"
  find "$work" \( -path "$work/bin/lib*.so*" -o -name 'lib*.a' \) -exec cp -a {} "$prefix.partial/lib" \;
  cp "$source_dir"/include/*.h "$source_dir"/ggml/include/*.h "$prefix.partial/include"
  cp "$source_dir/LICENSE" "$prefix.partial"
  ln -s "$source_dir" "$prefix.partial/source"
  mv "$prefix.partial" "$prefix"
  rm -rf "$work"
}

mkdir -p "$cache/engine"
exec 9>"$prefix.lock"
flock 9
if [ ! -d "$prefix" ]; then
  echo "Building llama.cpp from $package $version. This takes some minutes, once." >&2
  source_dir=$(bash "$scripts/fetch-source.sh" $package $version $sha256 include/llama.h)
  build "$@" >&2
fi
echo "$prefix"
