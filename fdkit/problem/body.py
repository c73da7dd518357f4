"""A validated problem, laid out on the faces and edges of its partition. This is all that the methods see."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fdkit.geometry import Partition
    from fdkit.geometry.mirrors import Mirror
    from fdkit.problem.data import Data
    from fdkit.problem.objects import Problem
    from fdkit.problem.outputs import Output


@dataclass(frozen=True)
class Material:
    """The coefficients of one face, smooth up to its rim. ``ky`` is ``kx`` when isotropic."""

    name: str
    kx: Data
    ky: Data
    source: Data
    capacity: Data | None


@dataclass(frozen=True)
class Wall:
    """The condition on one outer edge, smooth up to its ends. With no data it is insulated."""

    name: str | None = None
    temperature: Data | None = None
    flux: Data | None = None
    h: Data | None = None
    ambient: Data | None = None
    emissivity: Data | None = None
    axis: bool = False
    mirror: bool = False

    @property
    def data(self) -> dict[str, Data]:
        """The terms that are present, by name."""
        terms = ("temperature", "flux", "h", "ambient", "emissivity")
        return {term: getattr(self, term) for term in terms if getattr(self, term) is not None}


@dataclass(frozen=True, eq=False)
class Fold:
    """How a body is the half of a ``whole``: each of its faces stands for a pair of that one's ``faces``."""

    whole: Body
    mirror: Mirror
    faces: Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Body:
    """``materials`` and ``initials`` go by face, ``walls`` and ``resistances`` by edge; lengths are the user's.

    ``initials`` holds the branch of ``initial`` that each face takes, which is right on the face's rim too.
    ``expected`` holds the value and the accepted distance of each expected output, as numbers.
    """

    problem: Problem
    partition: Partition
    metre: float
    axisymmetric: bool
    kelvin: float
    materials: tuple[Material, ...]
    walls: tuple[Wall | None, ...]
    resistances: tuple[Data | None, ...]
    initial: Data | None
    initials: tuple[Data, ...]
    end: float | None
    outputs: Mapping[str, Output]
    notes: tuple[str, ...]
    parameters: Mapping[str, float]
    expected: Mapping[str, tuple[float, float]]
    fold: Fold | None = None

    @property
    def copies(self) -> int:
        """How many of it make up the body that the user stated."""
        return 1 if self.fold is None else 2 * self.fold.whole.copies

    @property
    def whole(self) -> Body:
        return self if self.fold is None else self.fold.whole.whole
