#!/usr/bin/env bash
# Starts a one-node Slurm on loopback, runs the bow tie through profiles/slurm on two ranks, and stops it.
# Usage: tools/try_slurm.sh [FOLDER]    FOLDER keeps the results and logs; by default it is a temporary one.
# Needs root, `bladerom` on the PATH, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail

# No setting stops srun from listening on every interface, so all runs in a network that has only loopback.
if [[ ${1:-} != --isolated ]]; then
    exec unshare --net --uts bash "$0" --isolated "$@"
fi
shift
hostname localhost
ip link set lo up
# The C library resolves no name for Slurm while 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo

folder=$(realpath -m "${1:-$(mktemp -d)}")
bladerom init "$folder/study" >/dev/null
# Apart from FOLDER, since a socket's path must be short, and munged wants to own what leads to it.
cluster=$(mktemp -d)
chmod 755 "$cluster"
mkdir "$cluster"/{bin,state,spool}
daemons=()

take_down() {
    ((${#daemons[@]} < 3)) || timeout 10 scancel --partition=local || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$cluster"
}
trap take_down EXIT

export SLURM_CONF="$cluster/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=bladerom
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$cluster/munge.socket
SlurmUser=root
StateSaveLocation=$cluster/state
SlurmdSpoolDir=$cluster/spool
SlurmctldPidFile=$cluster/slurmctld.pid
SlurmdPidFile=$cluster/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/jobs.txt
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=local Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
# Snakemake clears SLURM_CONF inside a job.
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$cluster/bin/srun"
chmod +x "$cluster/bin/srun"
export PATH="$cluster/bin:$PATH"

start() {
    "$@" >"$folder/$1.log" 2>&1 &
    daemons+=($!)
}
await() {
    for _ in {1..60}; do
        "$@" && return
        sleep 0.5
    done
    echo "Slurm did not start: see the logs in $folder." >&2
    exit 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }

mungekey --create --keyfile="$cluster/munge.key"
start munged --foreground --socket="$cluster/munge.socket" --key-file="$cluster/munge.key" \
    --pid-file="$cluster/munged.pid" --seed-file="$cluster/munged.seed"
await test -S "$cluster/munge.socket"
start slurmctld -D
start slurmd -D
await node_is_idle

# Every enrichment is three more jobs in the queue, so the threshold is loose.
sed -i 's/threshold: .*/threshold: 0.5/' "$folder/study/study.yaml"
printf 'subdomains: 2\nranks: 2\n' >>"$folder/study/study.yaml"
submit() {
    bladerom run "$folder/study/$1.yaml" online --results "$folder/$2" --slurm -- \
        --slurm-init-seconds-before-status-checks 1 --seconds-between-status-checks 1
}
if submit study "it's" 2>"$folder/refusal.log"; then exit 1; fi
grep -q "breaks Slurm's jobs" "$folder/refusal.log"
results="the results"
submit study "$results"
sed -i 's/cycles: 2000/cycles: 3/; s/draws: .*/draws: 40/; s/batch: .*/batch: 20/' "$folder/study/uncertainty.yaml"
submit uncertainty draws

completed=$(grep -c JobState=COMPLETED "$folder/jobs.txt")
parallel=$(grep -c 'JobState=COMPLETED.* ProcCnt=2 ' "$folder/jobs.txt")
enrichments=$(find "$folder/$results/logs" -name 'enrich.*.log' | wc -l)
echo "Slurm completed $completed jobs, $parallel of them on two ranks, with $enrichments enrichments: see $folder."
cheap=$(find "$folder/draws/logs" -name 'cheap_draws.*.log' | wc -l)
audited=$(find "$folder/draws/logs" -name 'audited_draws.*.log' | wc -l)
echo "The campaign had $cheap jobs of cheap draws, and $audited of audited ones."
((parallel > 0 && enrichments > 0 && cheap > 1 && audited > 1))
