"""Each case's outputs from a finite-element space, which either peer provides.

A space has ``load``, ``wall_load``, ``mass``, ``stiffness``, ``vertex`` and ``one`` (the constant function).
"""

import math

import numpy as np


def friction(space, accuracy):
    area, wall = space.load([1]), space.wall_load({"wall": 1})
    velocity = space.stiffness([1])(fixed="wall")(area)
    size = area @ space.one
    return {"darcy_re": 2 * (4 * size / (wall @ space.one)) ** 2 * size / (area @ velocity)}


def duct(space, accuracy):
    area, wall, stiffness = space.load([1]), space.wall_load({"wall": 1}), space.stiffness([1])
    size, perimeter, inverse = area @ space.one, wall @ space.one, stiffness(fixed="wall")
    square = (4 * size / perimeter) ** 2
    velocity = inverse(area)
    mean = area @ velocity / size
    mass = space.mass(velocity / mean)
    carried = mass(space.one)
    heated = inverse(carried)
    balanced = size / perimeter * wall - carried
    largest = _lanczos(inverse, mass, heated, lambda ritz, vectors, basis: ritz[-1], accuracy)
    return {
        "darcy_re": 2 * square / mean,
        "nu_t": square / (4 * largest),
        "nu_h1": square * size / (4 * carried @ heated),
        "nu_h2": square * size / (4 * balanced @ stiffness(fixed=0)(balanced)),
    }


def inclusion(space, accuracy):
    whole, core = space.load([1, 1]), space.load([0, 1])
    rhs = 20 * core + space.wall_load({"wall": lambda x, y: 5 * (1 + x)})
    u = space.stiffness([1, 1000], {"wall": 5})()(rhs)
    return {"average": whole @ u / math.pi, "core": core @ u / (math.pi * 0.35**2), "rim": u[space.vertex(1)]}


def electrode(space, accuracy):
    lining, copper, water = (space.wall_load({name: 1}) for name in ("lining", "copper", "water"))
    u = space.stiffness([350, 2], {"lining": 0.5, "copper": 0.5, "water": 40})()(
        0.5 * 2200 * (lining + copper) + 40 * 350 * water
    )
    return {
        "lining_surface": lining @ u / 5,
        "copper_surface": copper @ u / 3,
        "hottest": u[space.vertex(31j)],  # the peers are told where it is
        "heat_in": 0.5 * (2200 * 8 - (lining + copper) @ u),
    }


def roof(space, accuracy):
    inside = space.wall_load({"inside": 1e-3 / 0.11})
    u = space.stiffness([0.029, 1.15, 0.12, 230], {"inside": 1e-3 / 0.11, "outside": 1e-3 / 0.06})()(20 * inside)
    points = (47.5j, 500 + 47.5j, 41.5j, 15 + 41.5j, 500 + 41.5j, 36.5j, 15 + 36.5j, 0, 500)
    return {name: u[space.vertex(z)] for name, z in zip("ABCDEFGHI", points)} | {"heat": inside @ (20 * space.one - u)}


def disc(space, accuracy):
    """No time steps: one factorisation, and the matrix exponential by shift-and-invert Lanczos."""
    diffusivity, decay, shift, times = 8.0, 2 * 8.5 / 0.0192 / 0.003 / 5e6, 1.0, np.array([5.0, 20.0])
    inverse = space.stiffness([diffusivity] * 2, {"rim": diffusivity * 8.5e-3 / 40}, reaction=shift)()
    start = inverse(space.load([lambda x, y: 1200 * space.exp(((x * x + y * y) ** 0.5 - 85) / 5), 1200]))
    probe = space.vertex(95)

    def temperatures(ritz, vectors, basis):
        return np.exp(np.outer(times, shift - decay - 1 / ritz)) @ (basis[:, probe] @ vectors * vectors[0] / ritz)

    return dict(zip(("ring_early", "ring_late"), _lanczos(inverse, space.mass(), start, temperatures, accuracy)))


def _lanczos(inverse, mass, start, answer, accuracy, most=60):
    """Project inverse·mass on its Krylov space, until ``answer`` of the projection stops changing."""
    basis, weighted, projection = np.empty((most, start.size)), np.empty((most, start.size)), np.zeros((most, most))
    vector, previous, size = start, math.inf, None
    for count in range(1, most + 1):
        image = mass(vector)
        norm = math.sqrt(vector @ image)
        size = size or norm
        basis[count - 1], weighted[count - 1] = vector / norm, image / norm
        vector = inverse(weighted[count - 1])
        for _ in range(2):
            shares = weighted[:count] @ vector
            vector -= shares @ basis[:count]
            projection[count - 1, :count] += shares
        ritz, vectors = np.linalg.eigh(projection[:count, :count])
        latest = answer(ritz, vectors * math.sqrt(size), basis[:count])
        if np.all(np.abs(latest - previous) <= 0.2 * accuracy * np.abs(latest)):
            break
        previous = latest
    return latest
