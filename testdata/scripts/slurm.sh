#!/usr/bin/env bash
# Runs a job on a real, private Slurm, kills one task, and checks that the release is byte for
# byte the local one. Run it as root from the repository root. It needs Debian's slurmctld,
# slurmd, slurm-client, munge and iproute2.
set -euo pipefail
if [[ ${1:-} != inside ]]; then
	work=$(mktemp -d)
	trap 'rm -rf "$work"' EXIT
	go build -o "$work/mi" ./cmd/mi
	cp testdata/nhanes.parquet "$work"
	unshare --net --pid --fork --mount-proc bash "$0" inside "$work"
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
	tail ./*.log >&2
	exit 1
}
await '[[ $(sinfo -h -o %t) == idle ]]'

# A chain, with enough iterations that a task can be caught running.
cat >job.toml <<JOB
input = "nhanes.parquet"
output = "release"
m = 4
iterations = 1500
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

./mi run job.toml --slurm -- --partition=short
await 'pkill -KILL -f "mi run .*--only 3"'
await '[[ -z $(squeue -h) ]]'
grep 'lacks 1 of its 4 parts (3)' release.logs/assemble.log
[[ ! -e release ]]

./mi run job.toml --slurm -- --partition=short | grep 'Submitted 1 part'
await '[[ -z $(squeue -h) ]]'
diff -r local release
grep -F "$(grep '^mean' local.txt)" release.logs/assemble.log
echo "the release is byte for byte the local one"
