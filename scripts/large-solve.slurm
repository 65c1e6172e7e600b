#!/usr/bin/env bash
# One large solve on many ranks:  sbatch scripts/large-solve.slurm CASE DIR
# A transient that meets the time limit saves a checkpoint; submit the same line again to resume it.
#SBATCH --job-name=fvsolver
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=02:00:00
#SBATCH --signal=TERM@120

set -euo pipefail
# Load the site's MPI here, as when PETSc was built: see docs/clusters.md.
source .venv/bin/activate
srun fvsolver run "$1" -o "$2"
