"""A batch of weighted least-squares fits to nearby values and to the equation, and the stencils that they give.

The equation is L u = f, with L = xx ∂²/∂x² + yy ∂²/∂y² + drift·∇. A fit matches u and f at the nearest points of
its face. Matching f too is what keeps one-sided flux stencils stable, and lets two walls carry a layer that is thinner
than a cell.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Mask, Points
from fdkit.grids.cloud import Cloud
from fdkit.grids.domain import unstretch
from fdkit.stencils.basis import Basis, Frames, Monomials

_WALL_CELL = 0.35  # of the depth of a wall point's nearest neighbours
_UNSEEN = 1e-12  # a singular term that would change a solution of unit size by less is let go


@dataclass(frozen=True, eq=False)
class Operator:
    """The coefficients of L at each point of a cloud. xx is 1, but 2 on an axis of symmetry."""

    xx: Array
    yy: Array
    drift: Points


@dataclass(frozen=True, eq=False)
class Stencils:
    """The weights on u at a fit's ``index`` and on f at its ``forced``. Their error is at most ``gain`` × misfit."""

    on_values: Array
    on_forcing: Array
    gain: Array


class Fit:
    """``index`` lists each fit's neighbours, nearest first, at ``distance`` cells; a cell is ``cell`` frames wide.

    With no ``operator`` the fits match values alone.
    """

    def __init__(
        self,
        cloud: Cloud,
        operator: Operator | None,
        basis: Basis,
        frames: Frames,
        index: Indices,
        distance: Array,
        cell: Array,
    ) -> None:
        self.frames, self.index = frames, index
        self._cloud, self._operator, self._basis = cloud, operator, basis
        count = index.shape[1]
        complete = isinstance(basis.polynomials, Monomials)
        self.forced = index[:, : 0 if operator is None else count if complete else 1]
        closeness = 1 / (distance + 0.5)
        closeness *= closeness
        closeness *= closeness
        # Each block is (function, fit, point), already weighted.
        self._values = basis.values(frames, cloud.z[index], closeness)
        self._equation, scale = self._apply_operator(cell[:, None])
        self._weight = np.hstack([closeness, closeness[:, : scale.shape[1]] * scale])

    @property
    def at_centre(self) -> Array:
        """Each function at the nearest point, which is the centre if that belongs to the cloud."""
        return np.asarray(self._values[:, :, 0] / self._weight[:, 0])

    def stencils(self, functional: Array) -> Stencils:
        """For a linear functional, given by its value (function, fit) for each function."""
        return self._stencils(self._gram, functional, slice(None))

    def own_stencils(self, conormal: Points, caution: Indices, transient: bool) -> Stencils:
        """For fits about points of the cloud: the derivative along ``conormal``, or where that is 0, the point's value
        less what the other points make of it. It uses the fits up.

        A derivative's weight on the point's own f is fixed beforehand, as that of a thin cell against the wall. Left
        to the fit, it can give the wall a negative heat capacity, and a transient would blow up. For the same reason,
        a ``transient``'s wild row drops in degree until it is tame. Any row drops by at least ``caution`` steps.
        """
        z, rim = self._cloud.z[self.index[:, :6]], np.flatnonzero(conormal)
        functional, own = -self.at_centre, np.zeros(conormal.size)
        self._values[:, conormal == 0, 0] = 0
        if rim.size:
            slope = self._basis.gradients(self.frames[rim], z[rim, :1])[..., 0]
            functional[:, rim] = slope.real * conormal[rim].real + slope.imag * conormal[rim].imag
        if rim.size and self.forced.shape[1] > 1:
            normal = self._cloud.normal[self.index[rim, :1]]
            own[rim] = _WALL_CELL * (normal.conj() * (z[rim, :1] - z[rim])).real.max(axis=1)
            functional[: len(self._equation)] -= own / self._weight[:, self.index.shape[1]] * self._equation[:, :, 0]
            self._equation[:, rim, 0] = 0
        found = self.stencils(functional)
        found.on_forcing[:, 0] += own
        self._tame(found, functional, own, caution, transient)
        found.on_values[:, 0] = -found.on_values[:, 1:].sum(axis=1)  # constants are then exact
        return found

    def coefficients(self, values: Array, forcing: Array) -> tuple[Array, Array]:
        """Each fit's coefficients for a solution, and its misfit in the units of u."""
        level, (count, smooth) = values[self.index[:, :1]], (self.index.shape[1], len(self._equation))
        own = (values[self.index] - level) * self._weight[:, :count]
        forced = forcing[self.forced] * self._weight[:, count:]
        on_values, on_forcing = self._values.transpose(1, 0, 2), self._equation.transpose(1, 0, 2)
        moments = (on_values @ own[..., None])[..., 0]
        moments[:, :smooth] += (on_forcing @ forced[..., None])[..., 0]
        coefficients = _solve(self._gram, moments)
        own -= (coefficients[:, None] @ on_values)[:, 0]
        forced -= (coefficients[:, None, :smooth] @ on_forcing)[:, 0]
        coefficients[:, :1] += level
        return coefficients, np.sqrt((own * own).sum(axis=1) + (forced * forced).sum(axis=1))

    def _apply_operator(self, cell: Array) -> tuple[Array, Array]:
        """L of the polynomials, times the factor that brings such a row to the units of u; and that factor."""
        operator, polynomials, unit = self._operator, self._basis.polynomials, self.frames.unit[:, None]
        if operator is None:
            return self._values[:0, :, :0], self._values[0, :, :0]
        xx, yy = operator.xx[self.forced] / unit.real**2, operator.yy[self.forced] / unit.imag**2
        if not isinstance(polynomials, Monomials):  # only |w|², the second function, has a Laplacian
            return np.multiply.outer([0, 4], cell**2 * self._values[0, :, :1]), 2 * cell**2 / (xx + yy)
        drift = unstretch(operator.drift[self.forced], unit)
        scale = 2 * cell**2 / (xx + yy + cell * np.abs(drift))
        return polynomials.apply(self._values, xx * scale, yy * scale, drift * scale), scale

    @cached_property
    def _gram(self) -> Array:
        """The normal matrices. A faint ridge settles what the neighbours leave open, and spares the low degrees."""
        values, equation = self._values.transpose(1, 0, 2), self._equation.transpose(1, 0, 2)
        gram = values @ values.transpose(0, 2, 1)
        gram[:, : equation.shape[1], : equation.shape[1]] += equation @ equation.transpose(0, 2, 1)
        polynomials, diagonal = self._basis.polynomials, _diagonals(gram)
        smooth = polynomials.degrees.size
        diagonal[:, :smooth] *= 1 + 4e-16 * (polynomials.degrees > 2)
        diagonal += 1e-30
        if gram.shape[1] > smooth:
            diagonal[:, smooth:] += (_UNSEEN / self._basis.singular.amplitudes(self.frames)) ** 2
        if isinstance(polynomials, Monomials):
            self._flatten_across_layers(gram[:, :smooth, :smooth], polynomials)
        return gram

    def _flatten_across_layers(self, gram: Array, polynomials: Monomials) -> None:
        """In a layer with few rows of points, nothing tells how f bends across it; prefer that it does not."""
        on_rim = np.count_nonzero(self.index < self._cloud.first_node, axis=1) / self.index.shape[1]
        thin = np.flatnonzero(on_rim > 0.55)
        if thin.size and polynomials.degree >= 4:
            frames = self.frames[thin]
            w = unstretch(self._cloud.z[self.index[thin]] - frames.centre[:, None], frames.unit[:, None])
            twice = np.angle(((w - w.mean(axis=1, keepdims=True)) ** 2).sum(axis=1))  # the layer's angle, doubled
            across = np.column_stack([1 - np.cos(twice), -2 * np.sin(twice), 1 + np.cos(twice)]) / 2
            bends = np.tensordot(across, polynomials.bends_of_laplacian, 1)
            gram[thin] += np.where(on_rim[thin, None, None] > 0.8, 1e-8, 1e-11) * bends @ bends.transpose(0, 2, 1)

    def _stencils(self, gram: Array, functional: Array, fits: Indices | slice) -> Stencils:
        multipliers, count = _solve(gram, functional.T[fits])[:, None], self.index.shape[1]
        on_values = multipliers @ self._values.transpose(1, 0, 2)[fits]
        on_forcing = multipliers[..., : len(self._equation)] @ self._equation.transpose(1, 0, 2)[fits]
        weights = np.hstack([on_values[:, 0], on_forcing[:, 0]])
        gain = np.sqrt((weights * weights).sum(axis=1))
        weights *= self._weight[fits]
        return Stencils(weights[:, :count], weights[:, count:], gain)

    def _tame(self, found: Stencils, functional: Array, own: Array, caution: Indices, transient: bool) -> None:
        polynomials = self._basis.polynomials
        for rung, degree in enumerate(range(polynomials.degree - 2, 1, -2)):
            wild = np.flatnonzero((transient and _is_wild(found, own)) | (caution > rung))
            if not wild.size:
                return
            capped = self._gram[wild]
            _diagonals(capped)[:, np.flatnonzero(polynomials.degrees > degree)] = 1e30
            tamer = self._stencils(capped, functional, wild)
            found.on_values[wild], found.on_forcing[wild] = tamer.on_values, tamer.on_forcing
            found.on_forcing[wild, 0] += own[wild]
            found.gain[wild] *= 10


def _diagonals(matrices: Array) -> Array:
    """A view that can be written to."""
    return matrices.reshape(matrices.shape[0], -1)[:, :: matrices.shape[1] + 1]


def _solve(gram: Array, rhs: Array) -> Array:
    try:
        return np.linalg.solve(gram, rhs[..., None])[..., 0]
    except np.linalg.LinAlgError:  # too few points in sight, and a pivot that came out as exactly zero
        _diagonals(gram)[:] *= 1 + 1e-13
        return np.linalg.solve(gram, rhs[..., None])[..., 0]


def _is_wild(stencils: Stencils, own: Array) -> Mask:
    """Whether a row's weights cancel far more than is usual: those on u, or those on f, which are its heat capacity."""
    others, rim = stencils.on_values[:, 1:], own > 0
    capacity = np.where(rim, own, stencils.on_forcing.sum(axis=1))
    conduction = -np.where(rim, 6, 3) * others.sum(axis=1)
    return np.asarray(
        (np.abs(others).sum(axis=1) > conduction) | (np.abs(stencils.on_forcing).sum(axis=1) > 12 * capacity)
    )
