"""Each case's geometry for Netgen, which meshes for both peers. Mirror symmetry is used wherever there is any."""

from dataclasses import dataclass
from itertools import pairwise

from netgen.geom2d import SplineGeometry


@dataclass(frozen=True)
class Side:
    """A line, or an arc of the ellipse ``conic`` = (centre, a, b), with the regions on its left and right."""

    start: complex
    end: complex
    name: str = "insulated"
    left: int = 1
    right: int = 0
    conic: tuple[complex, float, float] | None = None

    def control_point(self):
        """Where the tangents at the ends of an arc meet."""
        centre, a, b = self.conic
        first, last = (complex((z - centre).real / a, (z - centre).imag / b) for z in (self.start, self.end))
        meeting = 2 * first * last / (first + last)
        return centre + complex(a * meeting.real, b * meeting.imag)


@dataclass(frozen=True)
class Outline:
    """``corners`` are the singular points, and ``length`` is the unit of the mesh size."""

    sides: tuple[Side, ...]
    length: float
    corners: tuple[complex, ...] = ()

    def geometry(self, corner_size=1e9, arc_size=1e9):
        geometry, numbers = SplineGeometry(), {}

        def number(z):
            if z not in numbers:
                singular = z in self.corners
                numbers[z] = geometry.AppendPoint(
                    z.real, z.imag, hpref=float(singular), maxh=corner_size if singular else 1e9
                )
            return numbers[z]

        for side in self.sides:
            through = [side.start, side.control_point(), side.end] if side.conic else [side.start, side.end]
            geometry.Append(
                ["spline3" if side.conic else "line", *map(number, through)],
                leftdomain=side.left,
                rightdomain=side.right,
                bc=side.name,
                maxh=arc_size if side.conic else 1e9,
            )
        return geometry


def path(points, *arguments, **options):
    return [Side(start, end, *arguments, **options) for start, end in pairwise(points)]


def circle(centre, radius, *arguments):
    return path([centre + radius * z for z in (1, 1j, -1, -1j, 1)], *arguments, conic=(centre, radius, radius))


def two_arc(ratio=0.5):
    radius, top = (1 + ratio**2) / (2 * ratio), 1j * ratio
    wall = Side(1, top, "wall", conic=(top - 1j * radius, radius, radius))
    return Outline((*path([top, 0, 1]), wall), 1, corners=(1,))


def ellipse():
    return Outline((*path([1j, 0, 2]), Side(2, 1j, "wall", conic=(0, 2, 1))), 2)


def cross():
    inner = (0.3 + 0.1j, 0.3 + 0.3j, 0.2 + 0.3j, 0.2 + 0.1j)
    tips = ((0.6 + 0.1j, 0.6 + 0.3j), (0.3 + 0.5j, 0.2 + 0.5j), (0.3j, 0.1j), (0.2, 0.3))
    points = [z for corner, ends in zip(inner, tips) for z in (corner, *ends)]
    return Outline(tuple(path([*points, inner[0]], "wall")), 0.25, corners=inner)


def inclusion():
    return Outline((*circle(0, 1, "wall"), *circle(0.3 + 0.2j, 0.35, "interface", 2, 1)), 1)


def electrode():
    """In millimetres. Region 2 is the lining."""
    sides = (
        *path([10.5j, 0, 8, 8 + 31j]),
        Side(8 + 31j, 5 + 31j, "copper"),
        *path([5 + 31j, 5 + 26j, 26j], "interface", 1, 2),
        Side(26j, 21.5j),
        *path([21.5j, 5.5 + 16j, 10.5j], "water", conic=(16j, 5.5, 5.5)),
        Side(5 + 31j, 31j, "lining", 2),
        Side(31j, 26j, left=2),
    )
    return Outline(sides, 10, corners=(5 + 31j, 5 + 26j))


def roof():
    """In millimetres. The regions are insulation, concrete, wood and aluminium."""
    a, b, c, d, e, f, g = 47.5j, 500 + 47.5j, 41.5j, 15 + 41.5j, 500 + 41.5j, 36.5j, 15 + 36.5j
    profile = [g, 15 + 35j, 1.5 + 35j, 1.5 + 1.5j, 500 + 1.5j]
    sides = (
        Side(b, a, "outside", 2),
        Side(0, 500, "inside", 4),
        *(Side(start, end, left=region) for start, end, region in ((a, c, 2), (c, f, 3), (f, 0, 4), (e, b, 2))),
        Side(500, profile[-1], left=4),
        Side(profile[-1], e),
        *(Side(p, q, "interface", *pair) for p, q, *pair in ((c, d, 2, 3), (d, e, 2, 1), (g, d, 3, 1), (f, g, 3, 4))),
        *path(profile, "interface", 1, 4),
    )
    return Outline(sides, 100, corners=(d, *profile[:-1]))


def disc():
    """A quarter, in millimetres, cut where the starting temperature has its kink."""
    sides = (
        *path([85j, 0, 85]),
        Side(85, 85j, "kink", 1, 2, conic=(0, 85, 85)),
        *path([85, 95, 105], left=2),
        Side(105, 105j, "rim", 2, conic=(0, 105, 105)),
        Side(105j, 85j, left=2),
    )
    return Outline(sides, 100)
