#!/usr/bin/env bash
# Installs tools that Debian lacks from conda-forge, once, into the user's cache, and prints the
# folder that holds them.
#
#   conda-tools.sh emscripten|typescript|torch
set -euo pipefail

case ${1:-} in
  emscripten) packages=(emscripten=4.0.9) ;;
  typescript) packages=(typescript=5.9.3 biome=2.4.10) ;;
  torch) packages=(python=3.11 pytorch-cpu 'transformers>=4.56' 'numpy>=2' python-xxhash zstandard) ;;
  *)
    echo "conda-tools.sh: unknown tools '${1:-}'; use emscripten, typescript or torch" >&2
    exit 2
    ;;
esac

prefix=${DRIFTZIP_BUILD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/driftzip-build}/$1
if [ "$(cat "$prefix/packages.txt" 2>/dev/null)" != "${packages[*]}" ]; then
  if ! command -v micromamba >/dev/null; then
    echo "This needs ${packages[*]} from conda-forge; install micromamba, and try again." >&2
    exit 1
  fi
  echo "Installing ${packages[*]}" >&2
  rm -rf "$prefix"
  micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
    "${packages[@]}" >&2
  echo "${packages[*]}" >"$prefix/packages.txt"
fi
echo "$prefix"
