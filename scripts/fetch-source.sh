#!/usr/bin/env bash
# Unpacks part of a Python source package into the user's cache, once, and prints its folder.
#
#   fetch-source.sh PACKAGE VERSION SHA256 FILE    the part is the folder that holds FILE
set -euo pipefail

package=$1 version=$2 sha256=$3 file=$4
cache=${DRIFTZIP_BUILD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/driftzip-build}
folder=$cache/source/$package-$version
mkdir -p "$cache/source"
exec 9>"$folder.lock"
flock 9
if [ ! -d "$folder" ]; then
  staging=$folder.partial
  rm -rf "$staging"
  mkdir -p "$staging"
  echo "$package==$version --hash=sha256:$sha256" >"$staging/requirements.txt"
  # Inside pip's own isolated build, these variables would hide pip itself.
  unset PYTHONPATH PYTHONNOUSERSITE
  python=python3
  $python -m pip --version >/dev/null 2>&1 || python=/usr/bin/python3
  $python -m pip download --quiet --no-deps --no-binary "$package" --require-hashes \
    --requirement "$staging/requirements.txt" --dest "$staging" >&2
  tar -xzf "$staging"/*.tar.gz -C "$staging"
  found=$(find "$staging" -path "*/$file" -print -quit)
  mv "${found%/"$file"}" "$folder"
  rm -rf "$staging"
fi
echo "$folder"
