#!/usr/bin/env bash
# Runs every fuzz target, starting from the frozen archives.
#
#   fuzz.sh BUILD_FOLDER SECONDS [TARGETS_AT_ONCE]
set -euo pipefail
build=$(realpath "$1")
export build seconds=$2 fixtures
fixtures=$(realpath "$(dirname "$0")/../tests/fixtures")

run() {
  local name=${1##*/} work=$build/fuzz/${1##*/}
  mkdir -p "$work/corpus"
  cp -n "$fixtures"/*.drz "$fixtures"/../texts/* "$work/corpus"
  printf '\x37\0\0\0\0\0\0\0{"t":{"dtype":"F32","shape":[1],"data_offsets":[0,4]}} 1234' \
    >"$work/corpus/tensor"
  if "$1" -max_total_time="$seconds" -timeout=60 -max_len=2048 -artifact_prefix="$work/" \
    "$work/corpus" >"$work/log" 2>&1; then
    echo "$name: $(tail -n 1 "$work/log")"
  else
    tail -n 40 "$work/log"
    return 1
  fi
}
export -f run
printf '%s\n' "$build"/bin/fuzz_* | xargs -P "${3:-$(nproc)}" -n 1 bash -c 'run "$0"'
