#!/usr/bin/env bash
# Builds static archives for Linux, macOS and Windows on amd64 and arm64, with their checksums.
# Usage: scripts/release.sh VERSION [FOLDER]    TARGETS="linux/amd64 ..." chooses fewer. Needs tar and zip.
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
  if [ "$GOOS" = windows ]; then
    rm -f "$out/$name.zip"
    (cd "$work" && zip -qr "$out/$name.zip" "$name")
  else
    tar -czf "$out/$name.tar.gz" -C "$work" "$name"
  fi
done
(cd "$out" && sha256sum "enhance-$version"-* > SHA256SUMS)
