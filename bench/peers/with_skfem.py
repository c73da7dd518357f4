"""scikit-fem: triangles of order 2 to 4, quadratic where walls are curved, on graded Netgen meshes, and SuperLU."""

from dataclasses import replace
from functools import partial

import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad

_ELEMENTS = {2: skfem.ElementTriP2, 3: skfem.ElementTriP3, 4: skfem.ElementTriP4}
_LOAD = skfem.LinearForm(lambda v, w: w.density * v)
_MASS = skfem.BilinearForm(lambda u, v, w: w.density * u * v)
_STIFFNESS = skfem.BilinearForm(lambda u, v, w: w.density * dot(grad(u), grad(v)))


def mesh(outline, size, corner=1.0, arc=1.0, grading=0.5):
    """``corner`` and ``arc`` are the mesh sizes there, as fractions of ``size``."""
    size *= outline.length
    made = outline.geometry(corner * size, arc * size).GenerateMesh(maxh=size, grading=grading, optsteps2d=1)
    cells, segments = made.Elements2D().NumPy(), made.Elements1D().NumPy()
    plain = skfem.MeshTri(made.Coordinates().T.copy(), cells["nodes"][:, :3].T.copy() - 1)
    keys = np.array([plain.nvertices, 1]) @ plain.facets
    ranked = np.argsort(keys)
    facets = ranked[np.searchsorted(keys[ranked], np.sort(segments["nodes"][:, :2] - 1) @ [plain.nvertices, 1])]
    walls, arcs = {}, []
    for number, side in enumerate(outline.sides, 1):
        own = facets[segments["index"] == number]
        walls[side.name] = np.append(walls.get(side.name, own[:0]), own)
        if side.conic:
            arcs.append((own, side.conic))
    return _curved(plain, arcs) if arcs else plain, cells["index"] - 1, walls


def _curved(plain, arcs):
    quadratic = skfem.MeshTri2.from_mesh(plain)
    places = quadratic.doflocs.copy()
    for facets, (centre, a, b) in arcs:
        middle, origin = plain.nvertices + facets, np.array([[centre.real], [centre.imag]])
        offset = places[:, middle] - origin
        places[:, middle] = origin + offset / np.hypot(offset[0] / a, offset[1] / b)
    curved = replace(quadratic, doflocs=places)
    mapping = curved.mapping()
    mapping.invF = partial(mapping.invF, newton_tol=1e-8)  # the default is below round-off in the smallest elements
    return curved


class Space:
    exp = staticmethod(np.exp)

    def __init__(self, meshed, order):
        self.mesh, self.regions, self.walls = meshed
        self.basis = skfem.Basis(self.mesh, _ELEMENTS[order]())
        self.one, self._facet_bases = np.ones(self.basis.N), {}

    def vertex(self, z):
        return int(np.abs([1, 1j] @ self.mesh.p - z).argmin())

    def load(self, densities):
        return _LOAD.assemble(self.basis, density=self._by_region(densities))

    def wall_load(self, densities):
        return sum(
            _LOAD.assemble(self._on(name), density=_values(density, self._on(name)))
            for name, density in densities.items()
        )

    def mass(self, weight=None):
        return _MASS.assemble(self.basis, density=1.0 if weight is None else self.basis.interpolate(weight)).dot

    def stiffness(self, conductivities, h=None, reaction=0):
        matrix = _STIFFNESS.assemble(self.basis, density=self._by_region(conductivities))
        if reaction:
            matrix += _MASS.assemble(self.basis, density=reaction)
        for name, value in (h or {}).items():
            matrix += _MASS.assemble(self._on(name), density=float(value))

        def inverse(fixed=None):
            free = np.ones(self.basis.N, dtype=bool)
            if fixed is not None:
                free[self.basis.get_dofs(self.walls[fixed]).all() if isinstance(fixed, str) else fixed] = False
            options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            lu = splu(matrix[free][:, free].T, relax=1, panel_size=4, **options)

            def solve(rhs):
                solution = np.zeros(rhs.size)
                solution[free] = lu.solve(rhs[free])
                return solution

            return solve

        return inverse

    def _on(self, name):
        if name not in self._facet_bases:
            self._facet_bases[name] = self.basis.boundary(self.walls[name])
        return self._facet_bases[name]

    def _by_region(self, values):
        return np.choose(self.regions[:, None], [_values(value, self.basis) for value in values])


def _values(value, basis):
    return value(*np.asarray(basis.global_coordinates())) if callable(value) else np.full(basis.dx.shape, float(value))
