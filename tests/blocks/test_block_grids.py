"""The blocks fill their body exactly, and their differences have the properties that the method rests on."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdkit.blocks.audit import NO_SEEDS
from fdkit.blocks.condensed import Condensed
from fdkit.blocks.extremes import largest
from fdkit.blocks.field import at, locate
from fdkit.blocks.heat import Heat
from fdkit.blocks.layout import first_grid
from fdkit.blocks.nodes import Nodes
from fdkit.grids.corners import survey
from fdkit.problem import resolve
from fdkit.stencils.lobatto import lobatto
from validation.assemblies import assembly

VALID = [1, 2, 4, 9, 13, 16, 23, 25, 30, 31, 37, 44, 55, 65]  # among them cusps, ellipses and mixed anisotropy


def nodes_of(seed, degree):
    """Of an assembly, with some intervals cut at random."""
    grid = first_grid(*survey(resolve(assembly(seed))), (), NO_SEEDS, 1e-5)
    rng = np.random.default_rng(seed)
    return Nodes(grid.divided({int(i): rng.uniform(0.3, 0.7) for i in rng.choice(grid.interval.ravel(), 6)}), degree)


@pytest.mark.parametrize("degree", [2, 5, 12, 22])
def test_the_differences_sum_by_parts_and_are_exact_for_polynomials(degree):
    line = lobatto(degree)
    x, product = line.nodes, line.weights[:, None] * line.derivative
    assert product + product.T == pytest.approx(np.diag([-1, *[0] * (degree - 1), 1]), abs=1e-13)
    assert line.derivative @ x**degree == pytest.approx(degree * x ** (degree - 1), abs=1e-11)
    assert line.weights @ x ** (2 * degree - 1) == pytest.approx(1 / (2 * degree), rel=1e-13)


@pytest.mark.parametrize("seed", VALID)
def test_the_blocks_fill_each_face_and_agree_on_their_nodes(seed):
    nodes = nodes_of(seed, 14)
    domain, girth = nodes.domain, np.maximum(nodes.domain.girth(nodes.z), 1e-300)
    areas = np.bincount(nodes.grid.face, (nodes.volume / girth).sum(axis=(1, 2))) / domain.length**2
    if not domain.body.axisymmetric:
        assert areas == pytest.approx([face.area for face in domain.partition.faces], rel=1e-7)
    place = np.empty(len(nodes), dtype=complex)
    place[nodes.index] = nodes.z
    assert np.abs(place[nodes.index] - nodes.z).max() < 1e-13
    assert np.unique(nodes.index).size == len(nodes)
    for edge, sides in zip(domain.partition.edges, nodes.rim.of_edge):
        z = place[nodes.rim.index[sides]].ravel()
        assert np.abs(edge.curve.point(edge.curve.nearest(z)) - z).max() < 1e-10


@pytest.mark.parametrize("seed", VALID)
def test_any_point_is_found_in_its_block(seed):
    nodes, rng = nodes_of(seed, 16), np.random.default_rng(seed)
    z = np.r_[rng.random(400) + 0.75j * rng.random(400), rng.choice(nodes.z.ravel(), 200)]
    face = nodes.domain.partition.locate(z)
    z, face = z[face >= 0], face[face >= 0]
    place = nodes.grid.find(*locate(nodes, z, face))
    assert at(nodes, nodes.z.real, *place) + 1j * at(nodes, nodes.z.imag, *place) == pytest.approx(z, abs=1e-7)


@pytest.mark.parametrize("solver", ["auto", "superlu"])
@pytest.mark.parametrize("seed", VALID[:5])
def test_the_operator_is_symmetric_and_its_condensed_inverse_undoes_it(seed, solver):
    heat = Heat(nodes_of(seed, 5))
    operator = heat.operator(np.zeros(len(heat.nodes)))
    u, v = np.random.default_rng(seed).standard_normal((2, len(heat.nodes)))
    assert u @ operator(v) == pytest.approx(v @ operator(u), abs=1e-12 * (u @ operator(u)))
    u[: heat.nodes.outer][heat.held] = 0
    assert Condensed(operator, solver).inverse(heat.held)(operator(u)) == pytest.approx(u, abs=1e-4)


@settings(max_examples=60)
@given(st.floats(0, 1), st.floats(0, 1), st.floats(0, np.pi), st.floats(1e-4, 1))
def test_the_maximum_is_found_along_a_ridge_at_any_angle(x, y, angle, flatness):
    line = lobatto(6)
    w = (line.nodes[:, None] - x + 1j * (line.nodes - y)) * np.exp(1j * angle)
    assert largest(line, (3 - w.real**2 - flatness * w.imag**2)[None])[0] == pytest.approx(3, abs=1e-10)


def test_a_changed_weight_is_noticed():
    """The exact answer is 64; the blocks get it from their differences. Apart, for tables made from them are kept."""
    script = """if True:
        import fdkit as fd
        from fdkit.stencils.lobatto import lobatto
        lobatto(6).derivative[1, 2] *= 1.001
        for level in fd.duct(fd.Circle(0, 0, 1), 1e-3, outputs=["darcy_re"]).history:
            print(round(1 / level.spacing), abs(level.outputs["darcy_re"].value - 64))
    """
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    errors = {int(degree): float(error) for degree, error in map(str.split, printed.splitlines())}
    assert errors[5] < 1e-9 < 1e-6 < errors[6]
