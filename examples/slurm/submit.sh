#!/bin/sh
# Runs a sweep as a Slurm job array, with a merge that starts when every shard has succeeded.
#
#     submit.sh SHARDS CPUS_PER_SHARD RESULT.h5 SWEEP_ARGUMENTS...
#     submit.sh 16 32 sweep.h5 models/ --epsilon 1e-6 --beta 1e-9
#
# Run it in a folder that all nodes share. Choose the partition, account and time limit with
# SBATCH_PARTITION, SBATCH_ACCOUNT and SBATCH_TIMELIMIT. If shards run out of time, submit the same
# command again: they go on where they stopped. It prints the merge's job number. Parts of other
# models or settings fail the job; delete RESULT.h5.parts to start again.
set -eu
[ $# -ge 4 ] || { sed -n '2,10s/^# \{0,1\}//p' "$0" >&2; exit 2; }
shards=$1 cpus=$2 result=$3
shift 3
lstmcert=${LSTMCERT:-lstmcert}
parts=$result.parts
mkdir -p "$parts"

array=$(sbatch --parsable --job-name=lstmcert --array="0-$((shards - 1))" --cpus-per-task="$cpus" \
    --requeue --output="$parts/%a.log" /dev/stdin "$lstmcert" "$parts" "$shards" "$@" <<'SHARD'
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
    --cpus-per-task="$cpus" --output="$parts/merge.log" /dev/stdin "$lstmcert" "$parts" "$result" <<'MERGE'
#!/bin/sh
exec "$1" merge "$2"/*.h5 --out "$3"
MERGE
