"""The parts under Ritz's method: cutting, the exponents of corners, and the factorisation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit.problem import resolve
from fdkit.structures.model import Model
from fdkit.structures.ritz.cholesky import Cholesky, plan
from fdkit.structures.ritz.corners import survey
from fdkit.structures.ritz.layout import Layout
from fdkit.structures.ritz.pieces import patch_rule
from fdkit.structures.ritz.ties import find_ties
from validation.assemblies import assembly


@pytest.mark.parametrize("seed", [1, 9, 12, 30, 40])
def test_the_pieces_tile_the_body_and_the_ties_cover_their_rims(seed):
    layout = Layout(Model(resolve(assembly(seed, turned=True))))
    pieces = layout.first(grade_jumps=False)
    pieces = layout.refine(pieces, 100.0 * (np.arange(len(pieces)) % 5 == 0), 4000)
    areas, rims = np.zeros(len(layout.model.partition.faces)), np.zeros(len(pieces) + 1)
    for piece in pieces:
        areas[piece.face] += patch_rule(piece.patches, 10)[1].sum()
    for tie in find_ties(pieces):
        rims[[tie.left, tie.right]] += tie.curve.length
    assert areas == pytest.approx([face.area for face in layout.model.partition.faces], rel=1e-11)
    assert rims[:-1] == pytest.approx([sum(span.curve.length for span in piece.spans) for piece in pieces], rel=1e-8)


@pytest.mark.parametrize(
    ("regions", "exact"),
    [
        ({"a": fd.Region(fd.Rectangle(-1, -1, 1, 1) - fd.Rectangle(0, 0, 1, 1), 1)}, 2 / 3),
        (
            {
                "a": fd.Region(fd.Rectangle(-1, -1, 1, 1), 1),
                "b": fd.Region(fd.Rectangle(-1, -1, 0, 0) | fd.Rectangle(0, 0, 1, 1), 100),
            },
            4 / math.pi * math.atan(0.1),
        ),
    ],
)
def test_exponents_are_a_little_below_the_exact_ones(regions, exact):
    model = Model(resolve(fd.Problem(regions, {"w": fd.Boundary(temperature=0)})))
    assert 0.95 * exact < survey(model, int(np.abs(model.partition.vertices).argmin())).exponent < 1.001 * exact


@settings(max_examples=20)
@given(st.integers(1, 25), st.integers(0, 10**6))
def test_block_cholesky_against_a_dense_solve(count, seed):
    rng = np.random.default_rng(seed)
    pattern = rng.random((count, count)) < 0.08
    pattern |= pattern.T | np.eye(count, dtype=bool)
    dense = rng.normal(size=(count, 4, count, 4)) * pattern[:, None, :, None]
    dense = dense + dense.transpose(2, 3, 0, 1) + 40 * np.eye(4 * count).reshape(dense.shape)
    blocks = {(i, j): dense[i, :, j] for i, j in np.argwhere(pattern).tolist()}
    rhs = rng.normal(size=(count, 3))
    found = Cholesky(plan(*np.nonzero(pattern)), blocks, 3).solve(rhs)
    assert np.allclose(
        found.ravel(), np.linalg.solve(dense[:, :3, :, :3].reshape(3 * count, -1), rhs.ravel()), atol=1e-14
    )
