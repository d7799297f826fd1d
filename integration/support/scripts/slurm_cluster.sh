#!/usr/bin/env bash
# Runs a command beside a one-node Slurm cluster:  slurm_cluster.sh COMMAND [ARGUMENT]...
#
# Slurm's daemons listen on every interface, so all of it runs in a network namespace that has only
# loopback. It has a process namespace too, so that nothing outlives the command. Needs root.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin

if [[ -z ${DTN_COSIM_CLUSTER:-} ]]; then
    DTN_COSIM_CLUSTER=$(mktemp -d /tmp/slurm-cluster-XXXXXX)
    export DTN_COSIM_CLUSTER
    trap 'rm -rf "$DTN_COSIM_CLUSTER"' EXIT
    unshare --net --uts --pid --mount-proc --fork --kill-child bash "$0" "$@"
    exit
fi
if (($$ != 1)); then
    echo "$0: DTN_COSIM_CLUSTER is set, but this is no new namespace" >&2
    exit 2
fi

cluster=$DTN_COSIM_CLUSTER
hostname localhost
ip link set lo up
# With 127.0.0.1 alone, the C library tells Slurm that the machine has no IPv4.
ip address add 127.0.0.2/8 dev lo
chmod 755 "$cluster"
mkdir "$cluster/state" "$cluster/spool"
(umask 077 && head -c 128 /dev/urandom >"$cluster/munge.key")

export SLURM_CONF=$cluster/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$cluster/munge.socket
StateSaveLocation=$cluster/state
SlurmdSpoolDir=$cluster/spool
SlurmctldPidFile=$cluster/slurmctld.pid
SlurmdPidFile=$cluster/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
ReturnToService=2
KillWait=2
MaxArraySize=4
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=1000
PartitionName=usual Nodes=localhost Default=YES
PartitionName=other Nodes=localhost
PartitionName=closed Nodes=localhost State=DOWN
CONF

await() {
    for _ in {1..300}; do
        "$@" && return
        sleep 0.1
    done
    echo "$0: the cluster did not come up" >&2
    tail -n 20 "$cluster"/*.log >&2
    exit 1
}

munged --foreground --key-file "$cluster/munge.key" --socket "$cluster/munge.socket" \
    --pid-file "$cluster/munged.pid" --seed-file "$cluster/munged.seed" &>"$cluster/munged.log" &
await test -S "$cluster/munge.socket"
slurmctld -D &>"$cluster/slurmctld.log" &
await sh -c 'scontrol ping | grep -q UP'
slurmd -D &>"$cluster/slurmd.log" &
await sh -c 'sinfo --noheader --format=%t | grep -qx idle'
"$@"
