"""From a case to one rank's part of its mesh, of either kind."""

from ..case.case import Case
from ..parallel import Team
from .core import Mesh
from .layered import layered_mesh
from .plan import Plan


def build_mesh(case: Case, team: Team) -> Mesh:
    if case.mesh.file is None:
        return layered_mesh(Plan(case), team)
    from .imported.assembly import imported_mesh

    return imported_mesh(case, team)
