#!/usr/bin/env bash
# Fails if a Go program written against the released API would not compile.
# Usage: scripts/api.sh, to check; scripts/api.sh COMMIT, to record that commit's API as the released one.
#
# The record is committed, so the check needs no history. Its format is that of the pinned apidiff,
# and does not depend on the version of Go.
set -euo pipefail
cd "$(dirname "$0")/.."
apidiff_version=v0.0.0-20261121134650-e1094eeca1b5
record=$PWD/api/go.export
module=$(go list -m)

tools=$(go env GOCACHE)/mi-tools
GOBIN=$tools go install golang.org/x/exp/cmd/apidiff@$apidiff_version
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [[ $# -gt 0 ]]; then
	commit=$(git rev-parse --verify "$1^{commit}")
	git archive "$commit" | tar -x -C "$work"
	rm -rf "$work/cmd" "$work/benchmarks" # No program can use what these declare.
	(cd "$work" && GOFLAGS="$(go env GOFLAGS) -trimpath" "$tools/apidiff" -m -w "$record" "$module")
	echo "$commit" >api/go.commit
	exit
fi

# apidiff exits with 0 whatever it finds, so its report decides.
if ! "$tools/apidiff" -m -incompatible "$record" "$module" >"$work/report" 2>"$work/log"; then
	grep -v '^Ignoring internal package' "$work/log" >&2
	echo "apidiff could not compare. If the code builds, this Go is too new for it: raise apidiff_version" >&2
	echo "in $0, and run $0 $(cat api/go.commit)" >&2
	exit 1
fi
if [[ -s $work/report ]]; then
	echo "These changes break programs written against commit $(cat api/go.commit):" >&2
	cat "$work/report" >&2
	exit 1
fi
echo "The Go API is compatible with that of commit $(cat api/go.commit)."
