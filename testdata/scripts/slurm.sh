#!/usr/bin/env bash
# Runs jobs on a real, private Slurm, and checks that each release is byte for byte the local one.
# Run it as root from the repository root. It needs Debian's slurmctld, slurmd, slurm-client, munge,
# iproute2, zip and r-cran-haven. The job with a SAS catalog needs the public files in $SHARED (../shared).
# The daemons live in namespaces of their own, and end with the script.
set -euo pipefail
if [[ ${1:-} != inside ]]; then
	work=$(mktemp -d)
	trap 'rm -rf "$work"' EXIT
	go build -o "$work/mi" ./cmd/mi
	mkdir "$work/data"
	cp testdata/{nhanes.parquet,households.csv,schools.csv,covariates.csv,apiclus2.csv,totals/api_types.csv} "$work/data"
	cp "${SHARED:-../shared}"/stat-files/haven/{hadley.sas7bdat,formats.sas7bcat} "$work/data" || true
	unshare --net --pid --kill-child --mount-proc bash "$0" inside "$work"
	exit
fi
cd "$2"

# Slurm will not start with only loopback. Both ends stay in this namespace.
ip link set lo up
ip link add slurm0 type veth peer name slurm1
ip address add 10.99.0.1/24 dev slurm0
ip link set slurm0 up
ip link set slurm1 up

mkdir state spool
mungekey --create --keyfile="$PWD/munge.key"
munged --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" --pid-file="$PWD/munge.pid" --log-file="$PWD/munge.log" --seed-file="$PWD/munge.seed"
host=$(hostname -s)
export SLURM_CONF=$PWD/slurm.conf
cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
AuthInfo=socket=$PWD/munge.socket
SlurmUser=root
MaxArraySize=3
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/controller.pid
SlurmdPidFile=$PWD/node.pid
SlurmctldLogFile=$PWD/controller.log
SlurmdLogFile=$PWD/node.log
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=short Nodes=ALL State=UP
CONF
slurmctld
slurmd

await() {
	for _ in $(seq 1200); do
		if eval "$1"; then return; fi
		sleep 0.1
	done
	echo "gave up waiting for: $1" >&2
	tail ./*.log ./*.logs/* >&2
	exit 1
}
await '[[ $(sinfo -h -o %t) == idle ]]'

drain() { await '[[ -z $(squeue -h) ]]'; }

# A chain, with enough iterations that a task can be caught running. Its parts need three arrays.
cat >job.toml <<JOB
input = "data/nhanes.parquet"
output = "release"
m = 7
iterations = 300
defaults = "linear"
seed = 1
[variables.HI_CHOL]
predictors = "agecat + race"
[variables.race]
missing = [4]
predictors = "HI_CHOL + agecat"
[[analysis]]
estimands = ["mean(HI_CHOL)"]
JOB
./mi run job.toml >local.txt
mv release local

# The node has room for two tasks, but the throttle allows one. The task of part 4 is killed.
./mi run job.toml --slurm -- --partition=short --array=%1 | tee submitted.txt
second=$(sed -En 's/^Submitted 7 part.* as job [0-9]+, ([0-9]+), [0-9]+\.$/\1/p' submitted.txt)
[[ -n $second ]]
watch_tasks() {
	running=$(squeue -h -r -t running -n mi -o %i)
	if [[ $running == *$'\n'* ]]; then
		echo "the throttle let these run at once: $running" >&2
		exit 1
	fi
	if [[ $running == "${second}_1" ]]; then scancel --batch --signal=KILL "$running"; fi
	[[ -z $(squeue -h) ]]
}
await watch_tasks
grep 'lacks 1 of its 7 parts (4)' release.logs/assemble.log
[[ ! -e release ]]

# The assembly is requeued while it runs, and again when it has finished.
./mi run job.toml --slurm -- --partition=short | tee submitted.txt
grep -q 'Submitted 1 part' submitted.txt
assembly=$(sed -En 's/^Submitted the assembly as job ([0-9]+)\..*/\1/p' submitted.txt)
requeue() {
	scontrol requeue "$assembly"
	await '[[ $(squeue -h -j "$assembly" -o %T) == PENDING ]]'
	sleep 2 # A node refuses a job that starts in the second in which it ended.
	scontrol update JobId="$assembly" StartTime=now # Slurm would hold it for two minutes.
	drain
	if ! scontrol show job "$assembly" | grep -E "Restarts=$1 .*ExitCode=0:0"; then
		scontrol show job "$assembly"
		tail release.logs/assemble.log node.log controller.log
		exit 1
	fi
	diff -r local release
	grep -F "$(grep '^mean' local.txt)" release.logs/assemble.log
}
await '[[ $(squeue -h -t all -j "$assembly" -o %T) =~ RUNNING|COMPLET ]]'
requeue 1
requeue 2
echo "several arrays, a throttle, a killed task and a requeued assembly: the same bytes"

# The other jobs lie in a folder whose name means something to a shell and to sbatch, and their paths are relative.
jobs="it's \$(touch hacked) 100%j"
mkdir "$jobs"
(
	cd data
	../mi convert households.csv households.xlsx
	../mi convert households.csv households.rds
	zip -q households.zip households.csv
	Rscript - <<'R'
homes <- read.csv("households.csv", na.strings = "")
haven::write_sav(homes, "households.sav")
for (region in unique(homes$region)) {
  dir.create(paste0("partitioned/region=", region), recursive = TRUE)
  write.csv(homes[homes$region %in% region, c("age", "size", "income")], "piece.csv", row.names = FALSE)
  system2("../mi", c("convert", "piece.csv", paste0("partitioned/region=", region, "/0.parquet")))
}
set.seed(1)
panel <- expand.grid(wave = 1:4, id = 1:60)
panel$y <- rnorm(60)[panel$id] + panel$wave / 2 + rnorm(240)
panel$wage <- round(rlnorm(240, 3))
panel$rent <- round(rlnorm(240, 2))
panel$total <- panel$wage + panel$rent
panel$smoked <- sample(c("yes", "no"), 240, TRUE)
panel$packs <- ifelse(panel$smoked == "yes", rpois(240, 3), NA)
for (name in c("y", "wage", "rent", "smoked")) panel[sample(240, 40), name] <- NA
panel$packs[is.na(panel$smoked)] <- NA
panel$packs[sample(which(panel$smoked == "yes"), 20)] <- -9
write.csv(panel, "panel.csv", row.names = FALSE)
R
) >/dev/null

# try NAME INPUT [LINE...] runs a job with these further lines locally, and then submits it.
names=()
try() {
	names+=("$1")
	printf '%s\n' "input = '../data/$2'" "output = '$1'" 'm = 3' 'seed = 1' 'report = false' "${@:3}" >"$jobs/$1.toml"
	./mi run "$jobs/$1.toml" >"$1.txt" 2>&1 || { cat "$1.txt" && exit 1; }
	mv "$jobs/$1" "$1.local"
	./mi run "$jobs/$1.toml" --slurm -- --partition=short >/dev/null
}
try flexible households.csv '[design]' 'weights = "wt"' 'strata = "stratum"' 'psu = "psu"'
try skips panel.csv '[variables.smoked]' '[variables.packs]' "universe = 'smoked == \"yes\"'" 'missing = [-9]'
try cluster schools.csv 'cluster = ["school", "class"]' 'exclude = ["nested", "sloped"]'
try random schools.csv '[variables.sloped]' 'predictors = "w + x + (1 + x | class)"'
try time panel.csv 'cluster = ["id"]' 'time = "wave"' 'exclude = ["wage", "rent", "total", "packs"]'
try compatible covariates.csv 'compatible = ["lm(y ~ x*z)"]' 'exclude = ["yes", "count", "time", "event"]'
try constraint panel.csv 'constraints = ["wage + rent == total"]' 'exclude = ["id", "packs"]'
try by households.csv 'impute_by = ["urban"]'
try partial households.csv 'kind = "partial"' 'replace = ["age", "income"]' 'r = 2'
try full covariates.csv 'kind = "full"'
try calibrated apiclus2.csv '[variables.enroll]' 'predictors = "api00 + meals"' \
	'[design]' 'weights = "pw"' 'psu = "dnum"' 'fpc = "fpc1"' 'ssu = "snum"' 'ssu_fpc = "fpc2"' \
	'calibrate = "../data/api_types.csv"' '[[analysis]]' 'estimands = ["mean(enroll)"]'
try sav households.sav
try xlsx households.xlsx '[reading]' 'sheet = "Sheet1"'
try rds households.rds
try zip households.zip
try partitioned partitioned
if [[ -e data/hadley.sas7bdat ]]; then
	cp data/hadley.sas7bdat data/beside.sas7bdat
	cp data/formats.sas7bcat data/beside.sas7bcat
	small=('[variables.q3]' 'family = "normal"' 'predictors = "q1"')
	try catalog hadley.sas7bdat "${small[@]}" '[reading]' 'catalog = "../data/formats.sas7bcat"'
	try beside beside.sas7bdat "${small[@]}"
else
	echo "SAS catalogs: not tried"
fi
drain

status=0
for name in "${names[@]}"; do
	if diff -r "$name.local" "$jobs/$name"; then
		echo "$name: the same bytes"
	else
		tail "$jobs/$name.logs"/* || true
		status=1
	fi
done
[[ -z $(find . -name hacked) ]]
exit $status
