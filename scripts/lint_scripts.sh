#!/usr/bin/env bash
# Lints the R with lintr, and the Python with ruff and mypy. It needs those of Debian's packages, and npm.
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C.UTF-8

sources() { find . -name node_modules -prune -o -name "$1" -printf '%P\n' | sort; }

mapfile -t r < <(sources '*.R' | grep -vxFf scripts/unlinted.txt)
Rscript -e 'lints <- unlist(lapply(commandArgs(TRUE), lintr::lint), recursive = FALSE)' \
	-e 'for (lint in lints) print(lint)' \
	-e 'quit(status = length(lints) > 0)' "${r[@]}"

mapfile -t python < <(sources '*.py')
npm install --prefix scripts/ruff --no-package-lock --no-audit --no-fund --silent
node scripts/ruff/check.js "${python[@]}"
/usr/bin/python3 -m mypy --cache-dir=/dev/null "${python[@]}"
