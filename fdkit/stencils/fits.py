"""Stencils for points that lack their cross: weighted least-squares fits to nearby values and to the equation.

The equation is L u = f, with L = xx ∂²/∂x² + yy ∂²/∂y² + drift·∇. A fit matches u and f at the nearest points of
its face. Matching f too is what keeps one-sided flux stencils stable, and lets two walls carry a layer that is thinner
than a cell.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from fdkit._types import Array, Indices, Mask, Points
from fdkit.grids.cloud import Cloud, lifted
from fdkit.grids.domain import unstretch
from fdkit.grids.neighbours import Neighbours
from fdkit.stencils.basis import Harmonics, Monomials, SingularTerms

_BATCH = 256  # fits at a time, so that their matrices stay in the cache
_WALL_CELL = 0.35  # of the depth of a wall point's nearest neighbours
TUNE = dict(
    xgain=10.0,
    axis=1.0,
    ap=1.0,
    d1=1e-8,
    wa=6,
    wan=3,
    wb=12,
    wbn=15,
    mix=0.0,
    kc=6,
    kh=4.25,
    extra_sing=8,
    power=4.0,
    offset=0.5,
    pde=1.0,
    ridge=1e-14,
    floor=1e-10,
    gcap=500.0,
    share=0.55,
    d0=1e-11,
    pridge=1e-14,
    pdepower=0.0,
    deg=0,
)


@dataclass(frozen=True, eq=False)
class Operator:
    """The coefficients of L at each point of a cloud."""

    xx: Array
    yy: Array
    drift: Points


@dataclass(frozen=True, eq=False)
class Frames:
    """Where each fit stands: its ``centre``, its width + i height ``unit``, and its ``corner`` (−1 for none)."""

    centre: Points
    unit: Points
    corner: Indices

    @property
    def reach(self) -> Array:
        return np.maximum(self.unit.real, self.unit.imag)

    def __getitem__(self, rows: Indices | slice) -> Frames:
        return Frames(self.centre[rows], self.unit[rows], self.corner[rows])


@dataclass(frozen=True, eq=False)
class Fitter:
    """Makes fits on one cloud. Those within ``corner_reach`` of a corner carry its singular terms.

    With no ``operator`` they match values alone, and take more neighbours.
    """

    cloud: Cloud
    operator: Operator | None
    polynomials: Monomials | Harmonics
    singular: SingularTerms
    corner_reach: Array
    caution: Indices | None = None

    def without_equation(self) -> Fitter:
        """For fields that obey no known equation."""
        return replace(self, operator=None, polynomials=Monomials(max(self.polynomials.degree - 2, 3)))

    def nearest_corner(self, z: Points, face: Indices) -> Indices:
        if not self.singular.z.size:
            return np.full(z.size, -1)
        distance, corner = self._corner_tree.query(lifted(z, face))
        return np.where(distance < self.corner_reach[corner], corner, -1)

    def fits(self, z: Points, face: Indices, size: Array | None = None) -> Iterator[tuple[Indices, Fit]]:
        """Batches of fits about the points z, each with the positions in z that it covers."""
        corner = self.nearest_corner(z, face)
        size = self.cloud.lattice.size(z, face) if size is None else size
        for chosen, extra in ((corner < 0, 0), (corner >= 0, TUNE["extra_sing"])):
            group = np.flatnonzero(chosen)
            count = (
                int(TUNE["kc" if isinstance(self.polynomials, Monomials) else "kh"] * self.polynomials.degree) + extra
            )
            if self.operator is None:
                count += self.polynomials.degrees.size
            for start in range(0, group.size, _BATCH):
                rows = group[start : start + _BATCH]
                index, distance = self._neighbours(z[rows], face[rows], count)
                reach = np.maximum(np.where(np.isfinite(distance), distance, 0).max(axis=1), size[rows])
                frames = Frames(z[rows], reach * self.cloud.lattice.shape(z[rows], face[rows]), corner[rows])
                yield (
                    rows,
                    Fit(
                        self,
                        frames,
                        index,
                        distance / (size[rows, None] + TUNE["mix"] * (self.cloud.size[index] - size[rows, None])),
                        size[rows] / reach,
                    ),
                )

    def basis(self, frames: Frames, z: Points, gradient: bool = False) -> Array | Points:
        """Each function, or its gradient, at the points ``z[i]`` of frame i; singular ones only if a frame has them."""
        unit = frames.unit[:, None]
        w = unstretch(z - frames.centre[:, None], unit)
        smooth = unstretch(self.polynomials.gradients(w), unit) if gradient else self.polynomials.values(w)
        near = np.flatnonzero(frames.corner >= 0)
        if not near.size:
            return smooth
        both = np.zeros((smooth.shape[0] + self.singular.count, *z.shape), dtype=smooth.dtype)
        both[: smooth.shape[0]] = smooth
        rows = slice(None) if near.size == z.shape[0] else near
        own, degree = frames[rows], self.polynomials.degree
        both[smooth.shape[0] :, rows] = self.singular.evaluate(
            own.corner, own.centre, own.reach, z[rows], degree, gradient
        )
        return both

    def local(self, z: Points, face: Indices, values: Array, forcing: Array) -> Local:
        """The fits about z to a solution's ``values`` u and ``forcing`` f."""
        coefficients = np.zeros((z.size, self.polynomials.degrees.size + self.singular.count))
        unit, corner, misfit = np.empty(z.size, dtype=complex), np.empty(z.size, dtype=int), np.empty(z.size)
        for rows, fit in self.fits(z, face):
            own, misfit[rows] = fit.coefficients(values, forcing)
            coefficients[rows, : own.shape[1]] = own
            unit[rows], corner[rows] = fit.frames.unit, fit.frames.corner
        return Local(self, Frames(z, unit, corner), coefficients, misfit)

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.cloud)

    @cached_property
    def _corner_tree(self) -> KDTree:
        return KDTree(lifted(self.singular.z + 1e-10 * self.singular.bisector, self.singular.face))


class Fit:
    """A batch of fits. ``index`` lists each one's neighbours; ``distance`` and ``cell`` are in cells and frames.

    The error of the last stencil made is at most its ``gain`` times the fit's misfit.
    """

    gain: Array

    def __init__(self, fitter: Fitter, frames: Frames, index: Indices, distance: Array, cell: Array) -> None:
        self.frames, self.index = frames, index
        self._fitter = fitter
        polynomials = fitter.polynomials
        values = fitter.basis(frames, fitter.cloud.z[index]).real
        self.at_centre = values[:, :, 0]  # each function at the nearest point: the centre, if that is in the cloud
        self._values = values
        count, smooth = index.shape[1], polynomials.degrees.size
        self.forced = index[:, : 0 if fitter.operator is None else count if isinstance(polynomials, Monomials) else 1]
        equation, scale = self._equation(values[:smooth], cell)
        closeness = (distance + TUNE["offset"]) ** -TUNE["power"]
        self._weight = np.hstack(
            [
                closeness,
                TUNE["pde"] * (closeness * (distance + 1) ** -TUNE["pdepower"])[:, : self.forced.shape[1]] * scale,
            ]
        )
        self._rows = np.zeros((values.shape[0], index.shape[0], count + self.forced.shape[1]))
        self._rows[:, :, :count], self._rows[:smooth, :, count:] = values, equation
        self._rows *= self._weight

    def _equation(self, values: Array, cell: Array) -> tuple[Array, Array]:
        """L of each polynomial at the neighbours, and the factor that brings such a row to the units of u."""
        operator, polynomials = self._fitter.operator, self._fitter.polynomials
        if operator is None:
            return values[:, :, :0], values[0, :, :0]
        width, height, cell = self.frames.unit.real[:, None], self.frames.unit.imag[:, None], cell[:, None]
        xx, yy = operator.xx[self.forced] / width**2, operator.yy[self.forced] / height**2
        if isinstance(polynomials, Harmonics):
            equation = np.zeros((values.shape[0], *xx.shape))
            equation[1] = 2 * (xx + yy)
            return equation, 2 * cell**2 / (xx + yy)
        equation = xx * polynomials.differentiate(values, 2, 0)
        equation += yy * polynomials.differentiate(values, 0, 2)
        drift = unstretch(operator.drift[self.forced], self.frames.unit[:, None])
        for part, axes in ((drift.real, (1, 0)), (drift.imag, (0, 1))):
            if part.any():
                equation += part * polynomials.differentiate(values, *axes)
        return equation, 2 * cell**2 / (xx + yy + cell * np.abs(drift))

    def _normal_matrices(self) -> Array:
        """A faint ridge settles what the neighbours leave open, and spares the low degrees."""
        rows = self._rows.transpose(1, 0, 2)
        gram = rows @ rows.transpose(0, 2, 1)
        degrees = self._fitter.polynomials.degrees
        diagonal = _diagonals(gram)
        diagonal[:, : degrees.size] *= 1 + 1e-15 * (degrees > 2)
        diagonal += 1e-30
        if gram.shape[1] > degrees.size:
            amplitudes = self._fitter.singular.amplitudes(self.frames.corner, self.frames.centre, self.frames.reach)
            diagonal[:, degrees.size :] *= 1 + TUNE["ridge"]
            diagonal[:, degrees.size :] += (TUNE["floor"] / amplitudes) ** 2
        self._flatten_across_layers(gram)
        self._level_on_axis(gram)
        return gram

    def _level_on_axis(self, gram: Array) -> None:
        """Fit ∂u/∂r = 0 at the neighbours on the axis of symmetry too."""
        operator, polynomials = self._fitter.operator, self._fitter.polynomials
        if operator is None or not isinstance(polynomials, Monomials):
            return
        on_axis = operator.xx[self.index] == 2
        near = np.flatnonzero(on_axis.any(axis=1))
        if near.size:
            size, count = polynomials.degrees.size, self.index.shape[1]
            values = self._values[:size, near] * (
                on_axis[near] * self._weight[near, :count] ** TUNE["ap"] * TUNE["axis"]
            )
            slopes = polynomials.differentiate(values, 1, 0).transpose(1, 0, 2)
            gram[near, :size, :size] += slopes @ slopes.transpose(0, 2, 1)

    def _flatten_across_layers(self, gram: Array) -> None:
        """In a layer with few rows of points, nothing tells how f bends across it; prefer that it does not."""
        polynomials, cloud = self._fitter.polynomials, self._fitter.cloud
        if not isinstance(polynomials, Monomials) or polynomials.degree < 4:
            return
        share = (self.index < cloud.first_node).mean(axis=1)
        thin = np.flatnonzero(share > TUNE["share"])
        if thin.size:
            w = unstretch(cloud.z[self.index[thin]] - self.frames.centre[thin, None], self.frames.unit[thin, None])
            twice = np.angle(((w - w.mean(axis=1, keepdims=True)) ** 2).sum(axis=1))  # the layer's angle, doubled
            across = np.column_stack([1 - np.cos(twice), -2 * np.sin(twice), 1 + np.cos(twice)]) / 2
            bends = np.tensordot(across, polynomials.bends_of_laplacian, 1)
            gram[thin, : bends.shape[1], : bends.shape[1]] += (
                np.where(share[thin, None, None] > 0.8, TUNE["d1"], TUNE["d0"]) * bends @ bends.transpose(0, 2, 1)
            )

    def stencil(self, functional: Array) -> tuple[Array, Array]:
        """The weights on u and on f that give a linear ``functional`` (its value for each function) of each fit."""
        weights = self._weights(self._normal_matrices(), functional, slice(None))[0]
        return weights[:, : self.index.shape[1]], weights[:, self.index.shape[1] :]

    def _weights(self, gram: Array, functional: Array, fits: Indices | slice) -> tuple[Array, Array]:
        """The weights on all of these fits' data, and their gains."""
        weights = (_solve(gram, functional.T[fits])[:, None, :] @ self._rows.transpose(1, 0, 2)[fits])[:, 0]
        return weights * self._weight[fits], np.sqrt((weights * weights).sum(axis=1))

    def own_stencil(self, conormal: Points) -> tuple[Array, Array]:
        """For fits about points of the cloud: the derivative along ``conormal``, or where that is 0, the point's value
        less what the other points make of it.

        A derivative's weight on the point's own f is fixed beforehand, as that of a thin cell against the wall. Left
        to the fit, it can give the wall a negative heat capacity, and a transient would blow up.
        """
        z, count = self._fitter.cloud.z[self.index], self.index.shape[1]
        functional, own = -self.at_centre, np.zeros(conormal.size)
        self._rows[:, conormal == 0, 0] = 0
        rim = np.flatnonzero(conormal)
        if rim.size:
            slope = self._fitter.basis(self.frames[rim], z[rim, :1], gradient=True)[..., 0]
            functional[:, rim] = slope.real * conormal[rim].real + slope.imag * conormal[rim].imag
        if rim.size and self.forced.shape[1] > 1:
            normal = self._fitter.cloud.normal[self.index[rim, :1]]
            own[rim] = _WALL_CELL * (normal.conj() * (z[rim, :1] - z[rim, :6])).real.max(axis=1)
            functional -= own / self._weight[:, count] * self._rows[:, :, count]
            self._rows[:, rim, count] = 0
        gram, degrees = self._normal_matrices(), self._fitter.polynomials.degrees
        weights, self.gain = self._weights(gram, functional, slice(None))
        weights[:, count] += own
        caution = self._fitter.caution
        for rung, degree in enumerate(range(self._fitter.polynomials.degree - 2, 1, -2) if caution is not None else ()):
            wild = np.flatnonzero(
                _is_wild(weights[:, 1:count], weights[:, count:], own) | (caution[self.index[:, 0]] > rung)
            )
            if not wild.size:
                break
            capped = gram[wild]
            _diagonals(capped)[:, np.flatnonzero(degrees > degree)] = 1e30
            weights[wild] = self._weights(capped, functional, wild)[0]
            weights[wild, count] += own[wild]
            self.gain[wild] *= 10
        weights[:, 0] = -weights[:, 1:count].sum(axis=1)  # constants are then exact
        return weights[:, :count], weights[:, count:]

    def coefficients(self, values: Array, forcing: Array) -> tuple[Array, Array]:
        """Each fit's coefficients, and its misfit in the units of u."""
        level = values[self.index[:, :1]]
        data = np.hstack([values[self.index] - level, forcing[self.forced]]) * self._weight
        rows = self._rows.transpose(1, 0, 2)
        coefficients = _solve(self._normal_matrices(), (rows @ data[..., None])[..., 0])
        left = data - (coefficients[:, None, :] @ rows)[:, 0]
        coefficients[:, :1] += level
        return coefficients, np.sqrt((left * left).sum(axis=1))


def _diagonals(matrices: Array) -> Array:
    """A view that can be written to."""
    return matrices.reshape(matrices.shape[0], -1)[:, :: matrices.shape[1] + 1]


def _solve(gram: Array, rhs: Array) -> Array:
    try:
        return np.linalg.solve(gram, rhs[..., None])[..., 0]
    except np.linalg.LinAlgError:  # too few points in sight, and a pivot that came out as exactly zero
        _diagonals(gram)[:] *= 1 + 1e-13
        return np.linalg.solve(gram, rhs[..., None])[..., 0]


def _is_wild(on_others: Array, on_forcing: Array, own: Array) -> Mask:
    """Whether a row strays far from a finite volume's: a positive heat capacity, and conduction to its neighbours."""
    conduction, capacity = -on_others.sum(axis=1), np.where(own > 0, own, on_forcing.sum(axis=1))
    rim = own > 0
    return (np.abs(on_others).sum(axis=1) > np.where(rim, TUNE["wa"], TUNE["wan"]) * conduction) | (
        np.abs(on_forcing).sum(axis=1) > np.where(rim, TUNE["wb"], TUNE["wbn"]) * capacity
    )


@dataclass(frozen=True, eq=False)
class Local:
    """A solution around some centres: one function for each, good within a cell or two of it."""

    fitter: Fitter
    frames: Frames
    coefficients: Array
    misfit: Array

    def __getitem__(self, rows: Indices | slice) -> Local:
        return replace(self, frames=self.frames[rows], coefficients=self.coefficients[rows], misfit=self.misfit[rows])

    def scaled(self, factor: float, zero: float) -> Local:
        """factor (u − zero)."""
        coefficients = factor * self.coefficients
        coefficients[:, 0] -= factor * zero
        return replace(self, coefficients=coefficients, misfit=abs(factor) * self.misfit)

    def __call__(self, z: Points, gradient: bool = False) -> Points:
        """The values or gradients of function i at the points ``z[i]``."""
        result = np.empty(z.shape, dtype=complex if gradient else float)
        step = max(8192 // z.shape[1], 1)
        for start in range(0, z.shape[0], step):
            rows = slice(start, start + step)
            basis = self.fitter.basis(self.frames[rows], z[rows], gradient)
            result[rows] = np.einsum("bmp,mb->mp", basis, self.coefficients[rows, : basis.shape[0]])
        return result
