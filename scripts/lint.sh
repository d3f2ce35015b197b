#!/usr/bin/env bash
# Formatters and linters over all code. Needs a developer build in build/.
#
#   lint.sh VIRTUAL_ENVIRONMENT
set -euo pipefail
tools=$1/bin
cd "$(dirname "$0")/.."

code() { git ls-files --cached --others --exclude-standard -- "$@"; }

code '*.cpp' '*.hpp' '*.c' '*.h' | xargs clang-format --dry-run --Werror
"$tools/ruff" check --quiet
"$tools/ruff" format --check --quiet
"$tools/mypy"
"$tools/python" scripts/check_layers.py

typescript=$(scripts/conda-tools.sh typescript)
(cd web && "$typescript/bin/biome" ci --error-on-warnings --colors=off .)
for project in web/page web/worker; do
  CONDA_PREFIX=$typescript PATH=$typescript/bin:$PATH tsc --project $project --noEmit
done

# Files that are not part of that build borrow the flags of a neighbour, and get what they lack.
nanobind=$("$tools/python" -c 'import nanobind; print(nanobind.include_dir())')
python=$("$tools/python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
hashes=$(scripts/build-engine.sh)/source/vendor/hash
code '*.cpp' | xargs -P "$(nproc)" -n 1 clang-tidy -p build --quiet \
  --extra-arg=-Wno-unknown-warning-option --extra-arg=-I"$PWD/include" --extra-arg=-I"$PWD/src" \
  --extra-arg=-isystem"$nanobind" --extra-arg=-isystem"$python" --extra-arg=-isystem"$hashes" \
  2> >(grep -v 'warnings\? generated' >&2)
clang-tidy --quiet $(code '*.c') -- -Iinclude 2> >(grep -v 'warnings\? generated' >&2)
