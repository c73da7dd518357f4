"""Settings that make every run of the tests the same: no random draws, no display, one BLAS thread."""

import os

import pytest
from hypothesis import HealthCheck, settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "fdkit", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("fdkit")


@pytest.fixture(params=["auto", "superlu", "umfpack", "amg"])
def any_solver(request):
    """Each solver's name. UMFPACK is skipped where it is missing, unless FDKIT_REQUIRE_UMFPACK is set, as in CI."""
    from fdkit.solvers.direct import umfpack_fault

    if request.param == "umfpack" and umfpack_fault() and not os.environ.get("FDKIT_REQUIRE_UMFPACK"):
        pytest.skip("scikit-umfpack is not installed; `make umfpack` builds it")
    return request.param
