#!/usr/bin/env bash
# Builds an archive for each platform, and their checksums.
# Usage: scripts/archives.sh [VERSION [DIR]]. PLATFORMS="linux/amd64 ..." builds only some.
set -euo pipefail
out=$(mkdir -p "${2:-dist}" && cd "${2:-dist}" && pwd)
cd "$(dirname "$0")/.."
version=${1:-$(git describe --tags --always --dirty)}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# What every archive has besides the program.
common=$work/common
mkdir -p "$common/completions" "$common/testdata"
go build -o "$work/mi" ./cmd/mi
"$work/mi" man "$common/man" >/dev/null
for shell in bash zsh fish powershell; do
	"$work/mi" completion $shell >"$common/completions/mi.${shell/powershell/ps1}"
done
cp -R README.md docs "$common"
cp testdata/*.csv testdata/*.toml testdata/*.parquet "$common/testdata"

# The licences of the modules that are linked in ask to travel with them.
{
	GOOS=windows go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/mi
	GOOS=linux go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/mi
	echo "go $(go env GOROOT)"
} | sort -u | while read -r module dir; do
	find "$dir" -maxdepth 1 -type f \( -iname 'licen[sc]e*' -o -iname 'notice*' -o -iname 'copying*' \) | sort | while read -r file; do
		printf '==== %s: %s\n\n%s\n\n' "$module" "$(basename "$file")" "$(cat "$file")"
	done
done >"$common/THIRD-PARTY-LICENSES"

archives=()
for platform in ${PLATFORMS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64}; do
	name=mi_${version}_${platform/\//_}
	cp -R "$common" "$work/$name"
	CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/} go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$work/$name/" ./cmd/mi
	if [[ $platform == windows/* ]]; then
		archives+=("$name.zip")
		# git can write a zip, which spares a dependency.
		git -C "$work/$name" init -q && git -C "$work/$name" -c core.autocrlf=false add -f .
		git -C "$work/$name" archive --prefix="$name/" -o "$out/$name.zip" "$(git -C "$work/$name" write-tree)"
	else
		archives+=("$name.tar.gz")
		tar -czf "$out/$name.tar.gz" -C "$work" "$name"
	fi
done

cd "$out"
if command -v sha256sum >/dev/null; then sha256sum "${archives[@]}"; else shasum -a 256 "${archives[@]}"; fi | tee SHA256SUMS
