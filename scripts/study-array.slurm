#!/usr/bin/env bash
# A study shared among the tasks of a job array:  sbatch scripts/study-array.slurm STUDY DIR
# Each task solves every twentieth point on its own cores. Submit the same line again to finish what is left.
#SBATCH --job-name=fvsolver-study
#SBATCH --array=1-20
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=08:00:00

set -euo pipefail
source .venv/bin/activate
fvsolver study "$1" -o "$2" --jobs "$SLURM_CPUS_PER_TASK" --task "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
