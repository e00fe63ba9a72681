#!/bin/bash
#SBATCH --job-name=sensa
#SBATCH --array=1-16
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#
# One shard of a study for each task of the array. Arguments go to `sensa run`.
#   sensa sample && sbatch --wait array.sbatch; sensa collect
# After a time limit or a lost node, submit the whole array again: finished runs are not repeated.
set -eu

shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
exec sensa run --shard "$shard/$SLURM_ARRAY_TASK_COUNT" -j "${SLURM_CPUS_PER_TASK:-1}" "$@"
