"""A state at or near a solution, and what a number must say of itself to be differentiated there."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

from ...arrays import Array
from ...margins.assessment import Margins
from ...margins.stability import Dynamics
from ...mesh.core import SolidField
from ...solver.newton import Newton
from ...solver.steady import Solution
from ...system.equations import Balance
from ...system.matrices import Jacobian
from ...system.state import Vector


@dataclass
class Trial:
    """`dynamics` are held, where no output depends on them."""

    solution: Solution
    newton: Newton
    dynamics: Dynamics | None = None

    @property
    def balance(self) -> Balance:
        return self.solution.balance

    @cached_property
    def field(self) -> SolidField:
        return self.balance.solid.field()

    @cached_property
    def margins(self) -> Margins:
        return Margins(self.solution, self.newton, self.dynamics)

    def at(self, balance: Balance, dynamics: Dynamics | None = None) -> "Trial":
        demand = Solution.of(balance, examined=False).demand
        return replace(self, solution=replace(self.solution, balance=balance, demand=demand), dynamics=dynamics)


@dataclass(frozen=True)
class Slopes:
    by_unknowns: Vector
    by_sources: Array  # on the sides, with the unknowns held


@dataclass(frozen=True)
class Changes:
    """The parts of a small change, by where they arise."""

    of_cells: Array | float = 0.0  # the owned ones
    of_channels: Array | float = 0.0  # all
    elsewhere: float = 0.0


class Output(ABC):
    has_adjoint = True  # if not, its slopes are not known
    is_rough = False  # its slopes leave out a correction, so the inputs that matter most take a solve each

    @abstractmethod
    def __call__(self, trial: Trial) -> float: ...

    @abstractmethod
    def slopes(self, trial: Trial, jacobian: Jacobian) -> Slopes: ...

    def changes(self, before: Trial, after: Trial) -> Changes:
        return Changes(elsewhere=self(after) - self(before))
