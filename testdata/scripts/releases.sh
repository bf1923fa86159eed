#!/bin/sh
# Adds the frozen sample releases that are not there yet, with their results. One that is there is
# never made again. Run from the repository root, with mi on the path.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
head -n 161 testdata/households.csv | cut -d, -f6-9,11,12 > "$work/data.csv"
head -n 161 testdata/households.csv | cut -d, -f7,8 > "$work/measured.csv"
tail -n 160 testdata/households.csv | cut -d, -f7,8,11 | grep -v ',$' | sed '1i age,size,income' > "$work/validation.csv"
results=testdata/reference/frozen.csv
[ -f $results ] || echo release,estimand,rule,estimate,se > $results

freeze() {
	name=$1 estimand=$2
	shift 2
	[ ! -e "testdata/releases/$name" ] || return 0
	mi "$@" -o "testdata/releases/$name"
	mi analyze "testdata/releases/$name" "$estimand" --format csv | awk -F, -v OFS=, -v name="$name" 'NR == 2 { print name, $1, $13, $3, $4 }' >> $results
}

data=$work/data.csv
freeze v1-plugin 'mean(income)' impute "$data" --kind plugin -m 2 --seed 1 --weights wt --model 'income ~ age + region'
freeze v2-mean-variance 'sd(income)' impute "$data" --kind mean --weights wt --model 'income ~ age + region' --variance 'income=age^2'
freeze v2-mean-intercepts 'sd(y)' impute testdata/homes.csv --kind mean --psu area --model 'y ~ x + z + (1 | area/home)'
freeze v2-calibrated 'mean(api00)' synthesize testdata/apistrat.csv -m 2 --seed 1 --replace api00 --model 'api00 ~ stype + awards + meals' \
	--weights pw --strata stype --calibrate testdata/totals/api_meals.csv --calibrate-method raking --calibrate-bounds 0.87,1.1
freeze v1-nested 'mean(income)' impute "$data" --kind nested -m 2 -r 2 --seed 1 --weights wt --first-stage tenure
freeze v1-measurement 'mean(income)' impute "$work/measured.csv" --kind measurement -m 2 --seed 1 --validation "$work/validation.csv"
freeze v1-withheld 'mean(income)' impute "$work/measured.csv" --kind measurement -m 2 -r 2 --seed 1 --validation "$work/validation.csv" --withhold-validation
freeze v1-partial 'mean(age)' synthesize "$data" -m 2 --seed 1 --weights wt --replace age --model 'age ~ size + region'
freeze v1-partial-missing 'mean(income)' synthesize "$data" -m 2 -r 2 --seed 1 --weights wt --replace income
freeze v1-full 'mean(income)' synthesize "$data" --kind full -m 3 --seed 1 --weights wt
freeze v1-compact-arrow 'mean(income)' impute "$data" -m 2 --seed 1 --weights wt --compact --file-format arrow
freeze v1-imported 'mean(income)' import testdata/stacked.csv --weights wt --strata stratum --psu psu
freeze v1-replicates 'mean(api00)' synthesize testdata/apistrat.csv -m 2 --seed 1 --replace api00 --model 'api00 ~ ell + meals' --weights pw \
	--replicates 'f.*' --replicate-method fay --fay 0.3 --replicate-multipliers --replicate-file testdata/apistrat_replicates.csv --replicate-id snum
