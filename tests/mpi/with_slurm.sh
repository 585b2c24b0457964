#!/bin/bash
# Run a command beside a one-node Slurm, made from Debian's packages slurm-wlm and munge. It needs root.
#
# The daemons and the command get namespaces of their own. So they have no interface but loopback, and
# every process ends with the command.
set -eu
if [ $$ != 1 ]; then
    exec unshare --net --pid --mount-proc --kill-child bash "$0" "$@"
fi
PATH=$PATH:/usr/sbin
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # With 127.0.0.1 alone, getaddrinfo takes IPv4 to be absent.

folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
chmod 755 "$folder"
export MFBC_TEST_SLURM=1 OMPI_MCA_oob_tcp_if_include=lo SLURM_CONF=$folder/slurm.conf
cat > "$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
MpiDefault=none
SlurmdParameters=config_overrides
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=4 RealMemory=2000
PartitionName=all Nodes=ALL Default=YES
END

mungekey --keyfile "$folder/munge.key"
munged --socket "$folder/munge.socket" --key-file "$folder/munge.key" --pid-file "$folder/munged.pid" \
    --seed-file "$folder/munge.seed" --log-file "$folder/munged.log"
slurmctld
slurmd
if ! timeout 30 srun --quiet true; then
    tail "$folder"/*.log >&2
    exit 1
fi
"$@"
