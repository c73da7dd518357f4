import numpy as np
import pytest

from fdkit.assembly.cross import cross_system


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_cross_is_symmetric_and_exact_for_even_quadratics(dimensions):
    rng = np.random.default_rng(dimensions)
    axes = [np.sort(np.append([0, 1], rng.random(4 + d))) for d in range(dimensions)]
    conductivity = [1.0, 2.0, 5.0][:dimensions]
    factors = [1 - x**2 for x in np.meshgrid(*axes, indexing="ij")]
    inside = np.prod(factors, axis=0) > 0
    factors = np.array([factor[inside] for factor in factors])
    u = factors.prod(axis=0)

    matrix, volumes = cross_system(axes, inside, conductivity)
    np.testing.assert_allclose(matrix @ u / volumes, 2 * u * (conductivity @ (1 / factors)), rtol=1e-9)
    np.testing.assert_allclose(matrix.toarray(), matrix.toarray().T, rtol=1e-14)
