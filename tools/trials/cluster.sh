# shellcheck shell=bash
# A Slurm cluster of two nodes with one CPU each, so that a job of two ranks must span both. For `source`, as
# root, in new network, host name, mount and process namespaces, with which all that it starts ends.
#
# The controller and `bladerom run` stay in those. Each node has its own, with its own shared memory too, and a
# virtual cable to the controller's bridge. They share the file system, and nothing leads outside.

declare -A ADDRESS=([head]=10.0.0.254 [node1]=10.0.0.1 [node2]=10.0.0.2)
declare -A first_process

# await SECONDS WHAT COMMAND...
await() {
    local deadline=$((SECONDS + $1)) what=$2
    shift 2
    until "$@"; do
        ((SECONDS < deadline)) || fail "Waited in vain for $what."
        sleep 0.2
    done
}

node_is() { [[ $(sinfo --noheader --nodes="$1" --format=%T 2>/dev/null) =~ ^($2) ]]; }

# start_cluster LOGS    That folder also gets jobs.txt, with a line for each job that has ended.
start_cluster() {
    cluster_logs=$1
    mount -t tmpfs -o mode=755 none /run
    mkdir /run/{munge,state,node1,node2,bin}
    echo "127.0.0.1 localhost" >/run/hosts
    for host in "${!ADDRESS[@]}"; do echo "${ADDRESS[$host]} $host"; done >>/run/hosts
    mount --bind /run/hosts /etc/hosts
    hostname head
    ip link set lo up
    ip link add name switch up type bridge
    ip address add "${ADDRESS[head]}/24" dev switch

    export SLURM_CONF=/run/slurm.conf
    cat >"$SLURM_CONF" <<CONF
ClusterName=bladerom
SlurmctldHost=head
SlurmUser=root
StateSaveLocation=/run/state
SlurmdSpoolDir=/run/%n
SlurmdPidFile=/run/%n.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=2
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc=$cluster_logs/jobs.txt
# By default a silent node is given up after 300 s, and its job waits 120 s more before it starts again.
SlurmdTimeout=20
AuthInfo=cred_expire=20
ReturnToService=2
NodeName=node[1-2] CPUs=1 RealMemory=16000
PartitionName=local Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
    # A node sees no control groups, and needs none. Unless it is told their version, slurmd looks for them.
    echo CgroupPlugin=cgroup/v1 >/run/cgroup.conf
    # Snakemake clears SLURM_CONF inside a job.
    printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >/run/bin/srun
    chmod +x /run/bin/srun
    export PATH="/run/bin:$PATH"

    mungekey --create --keyfile=/run/munge/key
    munged --foreground --key-file=/run/munge/key --seed-file=/run/munge/seed &>"$cluster_logs/munged.log" &
    await 30 munged test -S /run/munge/munge.socket.2
    slurmctld -D &>"$cluster_logs/slurmctld.log" &
    boot_node node1
    boot_node node2
}

boot_node() {
    ip netns add "$1"
    # The same hardware address after each boot, since the others remember it.
    ip link add name "$1" up master switch type veth peer name eth0 netns "$1" address "02:00:00:00:00:0${1#node}"
    ip -netns "$1" address add "${ADDRESS[$1]}/24" dev eth0
    ip -netns "$1" link set eth0 up
    ip -netns "$1" link set lo up
    # The shell stays as the first process, which must bury the orphans.
    ip netns exec "$1" unshare --uts --ipc --mount --pid --mount-proc --kill-child \
        bash -c "hostname $1 && mount -t tmpfs none /dev/shm && slurmd -D -b; exit" &>>"$cluster_logs/$1.log" &
    first_process[$1]=$!
    disown
    await 60 "$1 to join" node_is "$1" 'idle$|alloc|mixed|completing$'
}

# As a power cut does: the cable goes first, so that no peer hears a connection close.
kill_node() {
    ip link delete "$1"
    kill -KILL "${first_process[$1]}"
    ip netns delete "$1"
}

# rank_bytes FROM TO    What Python processes have sent on their open TCP connections, and had acknowledged.
# Slurm's own traffic is that of other programs.
rank_bytes() {
    ip netns exec "$1" ss --no-header --oneline --tcp --info --processes dst "${ADDRESS[$2]}" |
        awk '/"python/ && match($0, /bytes_acked:[0-9]+/) {sum += substr($0, RSTART + 12, RLENGTH - 12)}
            END {printf "%d\n", sum}'
}
