#!/bin/bash
# Run the smoke experiment through a real one-node Slurm that listens on loopback only.
# It is for a throwaway Debian machine: it needs root and writes /etc/slurm/slurm.conf, the one
# place where Snakemake's jobs look for it. First:
#   apt-get install slurmctld slurmd slurm-client munge
#   make .venv/slurm.installed && . .venv/bin/activate
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
conf=/etc/slurm/slurm.conf
fail() { echo "$1" >&2; exit 1; }
[ "$(id -u)" = 0 ] || fail "Run this as root, on a machine that you can throw away."
[ ! -e $conf ] || fail "$conf exists. On a real cluster, use: snakemake --profile profiles/slurm"
for tool in munged slurmctld slurmd sbatch snakemake; do
    command -v $tool >/dev/null || fail "$tool is missing; see the top of $0."
done

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
clean_up() {
    [ ${#daemons[@]} = 0 ] || kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf $conf "$work"
}
trap clean_up EXIT

node=$(hostname -s)
mkdir -p "$work"/{state,spool,run} "$(dirname $conf)"
cat >$conf <<EOF
ClusterName=smoke
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$work/munge.socket,cred_expire=10
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.log
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=smoke Nodes=$node Default=YES State=UP
EOF

mungekey --create --keyfile "$work/munge.key"
munged --foreground --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>"$work/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D 2>"$work/slurmctld.log" &
daemons+=($!)
slurmd -D 2>"$work/slurmd.log" &
daemons+=($!)
idle() { [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ]; }
for _ in $(seq 30); do idle && break || sleep 1; done
idle || fail "Slurm did not start: $(tail "$work"/*.log)"

# The node goes down under the first timed job, which must then run again.
lose_the_node() {
    until squeue --noheader --states running --format %k | grep -q rule_run; do sleep 0.5; done
    scontrol update NodeName="$node" State=DOWN Reason=test
    scontrol update NodeName="$node" State=RESUME
}
lose_the_node &
daemons+=($!)

# With no accounting database, only squeue knows how a job ended.
snakemake --snakefile "$root/Snakefile" --directory "$work/run" --profile "$root/profiles/slurm" \
    --configfile "$root/config/smoke.yaml" --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 5 ||
    fail "The workflow failed: $(find "$work/run/.snakemake/slurm_logs" -name '*.log' -exec tail {} +)"

squeue --states all --Format JobID:6,State:11,OverSubscribe:15,MinMemory:12,TimeLimit:12,Comment:60
grep -q JobState=NODE_FAIL "$work/jobs.log" || fail "No job lost its node."
test -s "$work/run/results/smoke/figures/fig1.png"
test -s "$work/run/results/smoke/figures/fig2.png"
echo "The smoke experiment ran through Slurm: $(grep -c JobState=COMPLETED "$work/jobs.log") jobs."
