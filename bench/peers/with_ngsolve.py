"""NGSolve: high orders on curved elements, geometric refinement at corners, static condensation, sparse Cholesky."""

from functools import cache

import ngsolve as ng
import numpy as np

ng.SetNumThreads(1)
ng.ngsglobals.msg_level = 0
_constant = cache(ng.CF)  # making one takes as long as assembling a small matrix


def mesh(outline, size, layers=0, factor=0.2, grading=0.9):
    coarse = outline.geometry().GenerateMesh(
        maxh=size * outline.length, grading=grading, curvaturesafety=0.5, segmentsperedge=0.2, optsteps2d=1
    )
    refined = ng.Mesh(coarse)
    if layers:
        refined.RefineHP(layers, factor)
    return refined, any(side.conic for side in outline.sides)


class Space:
    exp = staticmethod(ng.exp)

    def __init__(self, meshed, order):
        self.mesh, curved = meshed
        if curved:
            self.mesh.Curve(order)
        self.space = ng.H1(self.mesh, order=order)
        self.u, self.v = self.space.TnT()
        self.one = (np.arange(self.space.ndof) < self.mesh.nv).astype(float)

    def vertex(self, z):
        return int(np.abs(self.mesh.ngmesh.Coordinates() @ [1, 1j] - z).argmin())

    def load(self, densities):
        extra = 4 if any(map(callable, densities)) else 0
        return self._vector([_by_region(densities) * self.v * ng.dx(bonus_intorder=extra)])

    def wall_load(self, densities):
        return self._vector([_function(density) * self.v * ng.ds(name) for name, density in densities.items()])

    def mass(self, weight=None):
        density = 1
        if weight is not None:
            density = ng.GridFunction(self.space)
            density.vec.FV().NumPy()[:] = weight
        return _on_arrays(ng.BilinearForm(density * self.u * self.v * ng.dx, symmetric=True).Assemble().mat)

    def stiffness(self, conductivities, h=None, reaction=0):
        u, v, form = self.u, self.v, ng.BilinearForm(self.space, symmetric=True, condense=True)
        form += ng.BFI("laplace", dim=2, coef=_by_region(conductivities))
        if reaction:
            form += ng.BFI("mass", dim=2, coef=_constant(reaction))
        for name, value in (h or {}).items():
            form += value * u * v * ng.ds(name)
        form.Assemble()

        def inverse(fixed=None):
            free = ng.BitArray(self.space.FreeDofs(coupling=True))
            if isinstance(fixed, str):
                free &= ~self.space.GetDofs(self.mesh.Boundaries(fixed))
            elif fixed is not None:
                free.Clear(fixed)
            return _uncondensed(form, form.mat.Inverse(free, inverse="sparsecholesky"))

        return inverse

    def _vector(self, terms):
        form = ng.LinearForm(self.space)
        for term in terms:
            form += term
        return form.Assemble().vec.FV().NumPy().copy()


def _function(value):
    return value(ng.x, ng.y) if callable(value) else _constant(value)


def _by_region(values):
    return ng.CF([_function(value) for value in values]) if len(values) > 1 else _function(values[0])


def _uncondensed(form, skeleton):
    """The inverse of the whole matrix, from that of its condensed form."""
    given, result = form.mat.CreateColVector(), form.mat.CreateColVector()

    def solve(rhs):
        given.FV().NumPy()[:] = rhs
        form.harmonic_extension_trans.MultAdd(1.0, given, given)
        skeleton.Mult(given, result)
        form.harmonic_extension.MultAdd(1.0, result, result)
        form.inner_solve.MultAdd(1.0, given, result)
        return result.FV().NumPy().copy()

    return solve


def _on_arrays(operator):
    given, result = operator.CreateRowVector(), operator.CreateColVector()

    def apply(vector):
        given.FV().NumPy()[:] = vector
        operator.Mult(given, result)
        return result.FV().NumPy().copy()

    return apply
