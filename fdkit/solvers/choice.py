"""Which solver runs: the one that was named, or the quickest for the size."""

from fdkit.errors import InputError, SolverError
from fdkit.solvers.direct import SuperLU, Umfpack, umfpack_fault
from fdkit.solvers.multigrid import Multigrid
from fdkit.solvers.system import Inverse, System

SOLVERS = ("auto", "umfpack", "superlu", "amg")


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
    return ["superlu"] if solver == "auto" else [solver]


def prepare(name: str, system: System, guide: System | None) -> Inverse:
    """Factorise, or build the multigrid hierarchy."""
    if name == "amg":
        return Multigrid(system, guide)
    return Umfpack(system) if name == "umfpack" else SuperLU(system)
