"""What mpirun or srun says of this process, which is known before MPI or NumPy is loaded."""

import os

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")


def launched_ranks() -> int:
    """How many ranks the launcher says that it started; 1 without a launcher."""
    names = _SIZE_VARIABLES + (("SLURM_STEP_NUM_TASKS",) if "SLURM_PROCID" in os.environ else ())
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), 1)


def launched_rank() -> int:
    return next((int(os.environ[name]) for name in _RANK_VARIABLES if os.environ.get(name, "").isdigit()), 0)
