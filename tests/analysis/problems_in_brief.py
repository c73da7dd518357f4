"""Short ways to state a problem and to check it."""

import fdkit as fd

SQUARE, DISC = fd.Rectangle(0, 0, 1, 1), fd.Circle(0, 0, 1)
COLD = fd.Boundary(temperature=0)


def problem(regions, boundaries, outputs, **rest):
    """Regions are called r0, r1, ... and boundaries b0, b1, ...; each output is called by its own text."""
    return fd.Problem(
        regions={f"r{i}": region for i, region in enumerate(regions)},
        boundaries={f"b{i}": boundary for i, boundary in enumerate(boundaries)},
        outputs={text: text for text in outputs},
        **rest,
    )


def check(regions, boundaries, exact, tol=1e-5, known_to=1e-13, **rest):
    """Require each exact value inside a bound that meets the tolerance: on the lattice, then as the default solves."""
    for order in (6 if tol >= 1e-3 else 8, None):
        result = fd.solve(problem(regions, boundaries, exact, **rest), tol, order=order)
        verify(result, exact, known_to)
    return result


def on_blocks(regions, boundaries, exact, tol=1e-6, **rest):
    result = fd.solve(problem(regions, boundaries, exact, **rest), tol)
    assert result.degree is not None
    verify(result, exact)
    return result


def verify(result, exact, known_to=1e-13):
    assert result.status == "converged"
    for text, value in exact.items():
        assert abs(result[text].value - value) <= result[text].error + known_to * abs(value), text
        assert value == 0 or result[text].error <= 1.01 * result.tol * abs(value), text
