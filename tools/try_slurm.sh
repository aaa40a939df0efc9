#!/usr/bin/env bash
# Runs the bow tie through profiles/slurm on two nodes that it makes, and kills each of them during a job.
# Usage: tools/try_slurm.sh [FOLDER]    A new FOLDER keeps the results and logs; by default it is a temporary one.
# Needs root, `bladerom`, its `python` and `conda` on the PATH, and Debian's slurmctld, slurmd, slurm-client,
# munge and iproute2. SNAKEMAKE_CONDA_PREFIX may name a folder that keeps the conda environment between trials.
set -euo pipefail
trials=$(realpath "$(dirname "$0")/trials")
in_conda=(--software-deployment-method conda)
# Far more than MPI's greetings: ranks that have sent so much are solving.
SOLVING_BYTES=300000

fail() {
    echo "$1 See $folder." >&2
    exit 1
}

if [[ ${1:-} != --isolated ]]; then
    folder=$(realpath -m "${1:-$(mktemp -d)}")
    export SNAKEMAKE_CONDA_PREFIX=${SNAKEMAKE_CONDA_PREFIX:-$folder/environments}
    "$trials/small_study.sh" "$folder/study"
    echo "== Undisturbed and without Slurm, while there is a network to install the conda environment from"
    bladerom run "$folder/study/petsc.yaml" online --results "$folder/undisturbed" --cores 2 -- "${in_conda[@]}"
    exec unshare --net --uts --mount --pid --mount-proc --kill-child bash "$0" --isolated "$folder"
fi
folder=$2
# shellcheck source=tools/trials/cluster.sh
source "$trials/cluster.sh"
start_cluster "$folder"
# The nodes share this machine's cores, so a rank that waits must sleep.
export MPIR_CVAR_ENABLE_HEAVY_YIELD=1

# submit STUDY TARGET RESULTS [OPTION...]
submit() {
    timeout 1800 bladerom run "$folder/study/$1.yaml" "$2" --results "$folder/$3" --slurm -- \
        --slurm-init-seconds-before-status-checks 1 --seconds-between-status-checks 1 "${@:4}"
}
count_jobs() { grep -c "$1" "$folder/jobs.txt" || true; }
count_logs() { find "$folder/$1/logs" -name "$2.*.log" | wc -l; }
ON_BOTH='JobState=COMPLETED.* NodeList=node\[1-2\] '

ranks_are_solving() {
    kill -0 "$run" 2>/dev/null || fail "The run ended before its ranks were seen to use the link."
    sent=("$(rank_bytes node1 node2)" "$(rank_bytes node2 node1)")
    ((sent[0] > SOLVING_BYTES && sent[1] > SOLVING_BYTES))
}

kill_in_a_job() {
    await 600 "ranks that use the link" ranks_are_solving
    local job
    job=$(squeue --noheader --states=running --format='%i %N %k')
    [[ $job == *" node[1-2] rule_"* ]] || fail "No job runs on both nodes, but: $job."
    kill_node "$1"
    echo "Killed $1 in job $job, whose ranks had sent each other ${sent[0]} and ${sent[1]} bytes."
    await 120 "Slurm to give up $1" node_is "$1" down
    grep -Eq "(requeue job|Killing) JobId=${job%% *} .*$1" "$folder/slurmctld.log" ||
        fail "Slurm did not lose job $job with $1."
    boot_node "$1"
}

echo "== A path that Slurm's jobs cannot take"
if submit study online "it's" 2>"$folder/refusal.log"; then fail "The path was accepted."; fi
grep "breaks Slurm's jobs" "$folder/refusal.log"

echo "== PETSc in the conda environment, while the nodes die"
results="the results"
submit petsc online "$results" "${in_conda[@]}" &
run=$!
# The first node also runs the job's script, and its rank holds the job's lock and writes.
kill_in_a_job node2
kill_in_a_job node1
wait "$run" || fail "The run did not survive."
python "$trials/compare_runs.py" "$folder/undisturbed" "$folder/$results"
spanning=$(count_jobs "$ON_BOTH")
enrichments=$(count_logs "$results" enrich)
echo "Slurm completed $spanning jobs on both nodes, with $enrichments enrichments."
((spanning > 0 && enrichments > 0)) || fail "Neither may be zero."

echo "== Without conda, by the MPICH of the wheel"
submit study offline wheel
(($(count_jobs "$ON_BOTH") > spanning)) || fail "No job ran on both nodes."

echo "== A campaign"
sed -i 's/cycles: 2000/cycles: 3/; s/draws: .*/draws: 40/; s/batch: .*/batch: 20/' "$folder/study/uncertainty.yaml"
submit uncertainty online draws
cheap=$(count_logs draws cheap_draws)
audited=$(count_logs draws audited_draws)
echo "The campaign had $cheap jobs of cheap draws, and $audited of audited ones."
((cheap > 1 && audited > 1)) || fail "It should have had several of each."

echo "Passed. Slurm completed $(count_jobs JobState=COMPLETED) jobs: see $folder."
