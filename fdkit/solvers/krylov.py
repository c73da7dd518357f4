"""Krylov iterations that stop on the gate's measure, the backward error of the equilibrated system.

The library versions stop on ‖r‖₂/‖b‖₂, for which no one tolerance is both reachable and enough on every grid.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from fdkit._types import Array
from fdkit.solvers.system import EPSILON, System

Preconditioner = Callable[[Array], Array]

_MOST_STEPS = 120
_RESTART = 30


def conjugate_gradients(system: System, precondition: Preconditioner, rhs: Array, size: float) -> tuple[Array, int]:
    """For a system that was symmetric and definite before its rows were scaled. Returns x and the number of steps."""
    weights = 1 / np.abs(system.scale)
    weights /= weights.max()
    solution, direction, residual, previous = np.zeros(rhs.size), np.zeros(rhs.size), rhs.copy(), 1.0
    for step in range(_MOST_STEPS):
        if _largest(residual) <= EPSILON * max(size, _largest(solution)):
            return solution, step
        smoothed = precondition(residual)
        energy = float(np.dot(residual * weights, smoothed))
        direction *= energy / previous
        direction += smoothed
        image = np.asarray(system.matrix @ direction)
        curvature = float(np.dot(image * weights, direction))
        if not (curvature > 0 and energy > 0):  # not definite after all
            return gmres(system, precondition, rhs, size)
        solution += energy / curvature * direction
        residual -= energy / curvature * image
        previous = energy
    return solution, _MOST_STEPS


def gmres(system: System, precondition: Preconditioner, rhs: Array, size: float) -> tuple[Array, int]:
    """Restarted flexible GMRES. It minimises the true residual, whatever the preconditioner's round-off."""
    solution, residual, steps = np.zeros(rhs.size), rhs, 0
    while steps < _MOST_STEPS:
        enough = 2 * EPSILON * max(size, _largest(solution), _largest(rhs))
        if _largest(residual) <= enough:
            break
        fall = max(0.3 * enough / _largest(residual), 1e-8)  # one cycle cannot gain many more digits than that
        correction, taken = _cycle(system, precondition, residual, fall)
        steps += taken
        trial = rhs - system.matrix @ (solution + correction)
        if not np.linalg.norm(trial) < np.linalg.norm(residual):
            break
        stalled = np.linalg.norm(trial) > 0.7 * np.linalg.norm(residual)
        solution, residual = solution + correction, trial
        if stalled:
            break
    return solution, steps


def _cycle(system: System, precondition: Preconditioner, residual: Array, fall: float) -> tuple[Array, int]:
    """Arnoldi steps until the residual has fallen by the factor ``fall``, or the basis is full."""
    norm = float(np.linalg.norm(residual))
    basis, directions = np.empty((2, _RESTART + 1, residual.size))
    basis[0] = residual / norm
    hessenberg = np.zeros((_RESTART + 1, _RESTART))
    for count in range(1, _RESTART + 1):
        directions[count - 1] = precondition(basis[count - 1])
        image, column = system.matrix @ directions[count - 1], hessenberg[:, count - 1]
        for _ in range(2):  # Gram–Schmidt twice keeps the basis orthogonal
            shares = basis[:count] @ image
            image -= shares @ basis[:count]
            column[:count] += shares
        column[count] = np.linalg.norm(image)
        rotation, triangle = np.linalg.qr(hessenberg[: count + 1, :count], mode="complete")
        if not (np.isfinite(column).all() and triangle.diagonal().all()):
            return np.zeros(residual.size), count
        if abs(rotation[0, count]) <= fall:
            break
        basis[count] = image / column[count]
    shares = solve_triangular(triangle[:count], norm * rotation[0, :count])
    return shares @ directions[:count], count


def _largest(vector: Array) -> float:
    return float(max(vector.max(), -vector.min()))
