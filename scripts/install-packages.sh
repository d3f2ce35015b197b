#!/usr/bin/env bash
# Installs the Debian packages that are missing.
#
#   install-packages.sh GROUP...    groups: build, demo, develop, lint, bench, vulkan, browser,
#                                   dist, portability
set -euo pipefail

packages=()
for group in "$@"; do
  case $group in
    build)
      packages+=(ca-certificates cmake g++ make ninja-build pkg-config python3 python3-pip
        libcurl4-openssl-dev libfmt-dev libhwy-dev libssl-dev libxxhash-dev libzstd-dev
        nlohmann-json3-dev) ;;
    demo) packages+=(gzip xz-utils) ;;
    develop)
      packages+=(ccache dpkg-dev file git libbenchmark-dev libcli11-dev libgtest-dev
        librapidcheck-dev python3-dev python3-venv zlib1g-dev) ;;
    lint) packages+=(clang clang-format clang-tidy libclang-rt-dev) ;;
    bench) packages+=(p7zip-full time xz-utils zpaq) ;;
    vulkan) packages+=(glslc libvulkan-dev mesa-vulkan-drivers spirv-headers) ;;
    browser) packages+=(chromium fonts-dejavu-core) ;;
    dist) packages+=(debootstrap dpkg-dev file patchelf) ;;
    portability)
      packages+=(g++-aarch64-linux-gnu qemu-user)
      for library in libcurl4-openssl-dev libfmt-dev libhwy-dev libssl-dev libstdc++6 \
        libxxhash-dev libzstd-dev; do
        packages+=("$library:arm64")
      done ;;
    *)
      echo "install-packages.sh: unknown group '$group'" >&2
      exit 2 ;;
  esac
done

if ! command -v dpkg-query >/dev/null; then
  echo "This is not Debian. See that you have the likes of: ${packages[*]}" >&2
  exit 0
fi
native=$(dpkg --print-architecture)
installed=$(dpkg-query --show --showformat='${db:Status-Status} ${Package}:${Architecture}\n')
missing=()
for package in "${packages[@]}"; do
  grep -qxF -e "installed $package" -e "installed $package:$native" -e "installed $package:all" \
    <<<"$installed" || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

echo "Installing ${missing[*]}" >&2
as_root=()
[ "$(id -u)" -eq 0 ] || as_root=(sudo)
[[ ${missing[*]} != *:arm64* ]] || "${as_root[@]}" dpkg --add-architecture arm64
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
  "${missing[@]}"
