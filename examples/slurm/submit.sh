#!/bin/sh
# Runs a sweep as a Slurm job array, with a merge that starts when every shard has succeeded.
#
#     submit.sh SHARDS CPUS_PER_SHARD RESULT.h5 SWEEP_ARGUMENTS...
#     submit.sh 16 32 sweep.h5 models/ --epsilon 1e-6 --beta 1e-9
#     submit.sh 16 32 fleet.h5 fleet.toml --reuse fleet.h5
#
# Run it in a folder that all nodes share. Choose the partition, account and time limit with
# SBATCH_PARTITION, SBATCH_ACCOUNT and SBATCH_TIMELIMIT. It prints the merge's job number, and the
# logs go to RESULT.h5.parts. If shards run out of time, submit the same command again: they go on
# where they stopped. With --reuse, that also works after models or settings have changed.
# SHARDS cannot exceed the cluster's MaxArraySize, which is 1001 unless slurm.conf raises it.
set -eu
[ $# -ge 4 ] || { sed -n '2,12s/^# \{0,1\}//p' "$0" >&2; exit 2; }
shards=$1 cpus=$2 result=$3
shift 3
lstmcert=${LSTMCERT:-lstmcert}
parts=$result.parts

refuse() {
    printf 'submit.sh: %s\n' "$1" >&2
    exit 2
}

for count in "$shards" "$cpus"; do
    case $count in
    '' | 0* | *[!0-9]*) refuse "SHARDS and CPUS_PER_SHARD are whole numbers from 1, not '$count'" ;;
    esac
done
for argument; do
    case $argument in
    --dry-run | --time-limit | --time-limit=* | -h | --help)
        refuse "$argument runs no shard; give it to lstmcert sweep itself" ;;
    --out | --out=* | --shard | --shard=* | --resume)
        refuse "leave out ${argument%%=*}, which this script gives to each shard" ;;
    esac
done
most=$(scontrol show config 2>/dev/null | sed -n 's/^MaxArraySize *= *//p')
[ "$shards" -le "${most:-$shards}" ] ||
    refuse "this cluster's MaxArraySize allows $most shards; give fewer, with more CPUs each"

# A dry run of the first shard reads every argument and model, and prints nothing if it refuses one.
# Its exit code cannot tell, since that is 2 as well if only some model cannot be read.
plan=$(SLURM_CPUS_PER_TASK=1 "$lstmcert" sweep "$@" \
    --shard "0/$shards" --out "$parts/0.h5" --resume --dry-run) || [ -n "$plan" ] ||
    refuse "nothing was submitted"
if printf '%s\n' "$plan" | grep -e '^The run would be refused' -e '^  "refusal": "' >&2; then
    refuse "$parts has parts of another run; add --reuse $result, or delete that folder"
fi
mkdir -p "$parts"

array=$(sbatch --parsable --job-name=lstmcert --array="0-$((shards - 1))" --cpus-per-task="$cpus" \
    --requeue --open-mode=append --output="$parts/%a.log" \
    /dev/stdin "$lstmcert" "$parts" "$shards" "$@" <<'SHARD'
#!/bin/sh
lstmcert=$1 part=$2/$SLURM_ARRAY_TASK_ID.h5 shard=$SLURM_ARRAY_TASK_ID/$3
shift 3
report=$("$lstmcert" sweep "$@" --shard "$shard" --out "$part" --resume)
status=$?
printf '%s\n' "$report"
# A model that cannot be read gives exit code 2 but still a part, and the merge will list it. So
# success is that this run names its part: a file left by another run proves nothing.
[ $status -eq 0 ] || printf '%s\n' "$report" | grep -q -e '^Wrote ' -e '^  "part": '
SHARD
)

sbatch --parsable --job-name=lstmcert-merge --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
    --cpus-per-task="$cpus" --open-mode=append --output="$parts/merge.log" \
    /dev/stdin "$lstmcert" "$parts" "$shards" "$result" <<'MERGE'
#!/bin/sh
lstmcert=$1 parts=$2 shards=$3 result=$4
set --
for index in $(seq 0 $((shards - 1))); do
    set -- "$@" "$parts/$index.h5"
done
report=$("$lstmcert" merge "$@" --out "$result")
status=$?
printf '%s\n' "$report"
# A merge prints only once its result is written. The parts would then be in the next run's way.
[ -z "$report" ] || rm -f -- "$@"
exit $status
MERGE
