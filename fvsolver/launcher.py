"""What mpirun or srun says of this process, which is known before MPI or NumPy is loaded."""

import os

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
_PREFIXES = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "OMPI_MCA_ess", "OMPI_MCA_orte", "SLURM_")


def launched_ranks() -> int:
    """How many ranks the launcher says that it started; 1 without a launcher."""
    names = _SIZE_VARIABLES + (("SLURM_STEP_NUM_TASKS",) if "SLURM_PROCID" in os.environ else ())
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), 1)


def launched_rank() -> int:
    return next((int(os.environ[name]) for name in _RANK_VARIABLES if os.environ.get(name, "").isdigit()), 0)


def environment_for_a_child() -> dict[str, str]:
    """Without the launcher's variables, with which a child would claim its parent's rank and crash in MPI's start."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_PREFIXES)}
