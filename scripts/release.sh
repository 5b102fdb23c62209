#!/usr/bin/env bash
# Builds static archives and Python wheels for Linux, macOS and Windows on amd64 and arm64, with their checksums.
# Usage: scripts/release.sh VERSION [FOLDER]    TARGETS="linux/amd64 ..." chooses fewer.
# Needs tar, zip, and Python with pip, setuptools and wheel.
set -euo pipefail
version=${1:?usage: scripts/release.sh VERSION [FOLDER]}
mkdir -p "${2:-dist}"
out=$(cd "${2:-dist}" && pwd)
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir "$work/completion"
go build -o "$work/enhance" ./cmd/enhance
for shell in bash zsh fish powershell; do
  "$work/enhance" completion $shell > "$work/completion/enhance.$shell"
done

# The command is static, so one wheel serves glibc and musl. Go sets the oldest macOS.
platform_tag() {
  local machine=x86_64
  [ "$GOARCH" = amd64 ] || machine=aarch64
  case $GOOS in
    linux) echo "manylinux_2_17_$machine.manylinux2014_$machine.musllinux_1_1_$machine" ;;
    darwin) echo "macosx_12_0_${machine/aarch64/arm64}" ;;
    windows) echo "win_$GOARCH" ;;
  esac
}

wheel() { # the folder of a release
  local source=$work/source
  rm -rf "$source" && mkdir "$source" && cp -r LICENSE docs python "$source" && rm -rf "$source/python/build"
  ENHANCE_RELEASE=$1 ENHANCE_PLATFORM=$(platform_tag) ENHANCE_VERSION=$python_version \
    "${PYTHON:-python3}" -m pip wheel --quiet --no-deps --no-build-isolation --no-index --wheel-dir "$out" "$source/python"
}
python_version=${version#v}
[[ $python_version =~ ^[0-9]+(\.[0-9]+)*(-?(a|b|rc)\.?[0-9]+)?$ ]] || python_version=0.0.0+${version//[^A-Za-z0-9]/.}

for target in ${TARGETS:-$(echo {linux,darwin,windows}/{amd64,arm64})}; do
  name=enhance-$version-${target/\//-}
  mkdir -p "$work/$name/licenses"
  export CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/}
  go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$work/$name/" ./cmd/enhance
  cp -r README.md LICENSE docs "$work/completion" "$work/$name"
  go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/enhance | sort -u | while read -r module dir; do
    find "$dir" -maxdepth 1 \( -iname '*licen[sc]e*' -o -iname 'copying*' \) -type f -exec cat {} + > "$work/$name/licenses/${module//\//_}.txt"
  done
  cat "$(go env GOROOT)/LICENSE" > "$work/$name/licenses/go.txt"
  wheel "$work/$name"
  if [ "$GOOS" = windows ]; then
    rm -f "$out/$name.zip"
    (cd "$work" && zip -qr "$out/$name.zip" "$name")
  else
    tar -czf "$out/$name.tar.gz" -C "$work" "$name"
  fi
done
(cd "$out" && sha256sum "enhance-$version"-* vts_enhance-*.whl > SHA256SUMS)
