"""What a result was made with: the models and their sources, and the versions of the software."""

import platform
import sys
from typing import Any

from ..case.case import Case
from ..mesh.core import Mesh
from ..properties.fluid import Fluid
from ..version import VERSION
from .folder import RESULT_FORMAT
from .ranges import Usage

_PACKAGES = ("numpy", "scipy", "pyamg", "petsc4py", "mpi4py", "pydantic", "meshio")


def provenance(case: Case, mesh: Mesh, used: list[Usage], fluid: Fluid | None) -> dict[str, Any]:
    loaded = {name: sys.modules[name].__version__ for name in _PACKAGES if name in sys.modules}
    models = [{"kind": u.correlation.kind, "name": u.correlation.name, "source": u.correlation.source} for u in used]
    return {
        "format": RESULT_FORMAT,
        "versions": {"fvsolver": VERSION, "python": platform.python_version(), **loaded},
        "coolant": fluid and {"name": fluid.name, "source": fluid.source},
        "models": models,
        "regions": [part.name for part in case.layers or case.regions],
        "heater_boxes_m": {source.name: mesh.geometry.boxes_of(source).tolist() for source in mesh.sources},
    }
