"""Which solver runs: the one that was named, or the quickest for the size."""

from fdkit._types import Array
from fdkit.errors import InputError, SolverError
from fdkit.grids.memory import memory_limit
from fdkit.solvers.direct import DenseLU, SuperLU, Umfpack, umfpack_fault
from fdkit.solvers.multigrid import Multigrid
from fdkit.solvers.system import Inverse, System

SOLVERS = ("auto", "umfpack", "superlu", "amg")

# Where one solver overtakes another, for a factorisation and a few solves.
_DENSE_UP_TO = 350  # unknowns
_UMFPACK_FROM = 300_000  # entries
AMG_FROM = 150_000  # unknowns
_DIRECT_BYTES = 300  # of a factorisation, for each entry of the matrix


def check_solver(solver: str) -> None:
    """Refuse a solver that is unknown or not installed, before any work is done for it."""
    if not isinstance(solver, str) or solver not in SOLVERS:
        raise InputError(f"solver: must be one of {', '.join(SOLVERS)}, not {solver!r}")
    if solver == "umfpack" and umfpack_fault():
        raise SolverError(
            f"the solver umfpack is not available ({umfpack_fault()}). Install the extra fdkit[umfpack], which needs "
            "SuiteSparse and SWIG (scripts/install-umfpack in fdkit's repository does it), or choose another solver"
        )


def candidates(solver: str, system: System) -> list[str]:
    """The solvers to try in turn. One that was asked for by name is the only one."""
    if solver != "auto":
        return [solver]
    if system.size <= _DENSE_UP_TO:
        return ["lapack"]
    direct = direct_solver(system.matrix.nnz)
    if system.size < AMG_FROM:
        return [direct]
    fits = system.matrix.nnz * _DIRECT_BYTES < memory_limit()
    return ["amg", direct] if fits else ["amg"]


def direct_solver(entries: int) -> str:
    """The quicker sparse factorisation."""
    return "umfpack" if entries >= _UMFPACK_FROM and not umfpack_fault() else "superlu"


def prepare(name: str, system: System, weights: Array | None) -> Inverse:
    """Factorise, or build the multigrid hierarchy."""
    if name == "amg":
        return Multigrid(system, weights)
    if name == "lapack":
        return DenseLU(system)
    return Umfpack(system) if name == "umfpack" else SuperLU(system)
