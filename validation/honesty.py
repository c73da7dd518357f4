"""How often the true error lies inside the reported bound: ``python -m validation.honesty --help``."""

import dataclasses
import itertools
import json
import math
import multiprocessing
import statistics
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path

import click

import fdkit as fd
from validation import families

REFERENCE_ACCURACY = 1e-12
SHARE_INSIDE, WORST_EXCESS, MEDIAN_OVERSHOOT = 0.99, 3.0, 30.0


@dataclass(frozen=True)
class Reading:
    """One output beside its exact value."""

    name: str
    value: float
    bound: float
    exact: float

    @property
    def error(self) -> float:
        return abs(self.value - self.exact) if math.isfinite(self.value) else math.inf

    @property
    def excess(self) -> float:
        """The true error over the bound, to which the accuracy of the exact value is added."""
        if self.error == 0 or math.isinf(self.bound):
            return 0.0
        allowed = self.bound + REFERENCE_ACCURACY * abs(self.exact)
        return self.error / allowed if allowed > 0 else math.inf

    @property
    def overshoot(self) -> float:
        """The bound over the true error."""
        return self.bound / self.error if 0 < self.error < math.inf else math.inf


@dataclass(frozen=True)
class Trial:
    """One problem solved. ``status`` is the result's, or "timeout", or "failed" with a ``message``."""

    seed: int
    kind: str
    status: str
    seconds: float
    tol: float = 0.0
    unknowns: int = 0
    readings: tuple[Reading, ...] = ()
    message: str = ""


@dataclass(frozen=True)
class Summary:
    """``unfinished`` counts the problems that gave no values at all."""

    problems: int
    outputs: int
    inside: float
    worst: float
    median: float
    not_converged: int
    unfinished: int
    seconds: float

    @property
    def honest(self) -> bool:
        return self.inside >= SHARE_INSIDE and self.worst <= WORST_EXCESS and self.median <= MEDIAN_OVERSHOOT


def trial(seed: int, method: str = "grid", tol: float | None = None) -> Trial:
    """Solve one problem. The bounds of a result that did not converge are judged like any other."""
    kind, problem, exact, own_tol = families.case(seed)
    tol, start = tol or own_tol, time.process_time()
    try:
        try:
            options = {"order": 6 if tol >= 1e-3 else 8} if method == "lattice" else {"method": method}
            result = fd.solve(problem, tol=tol, **options)
        except fd.ConvergenceError as error:
            if error.result is None:
                raise
            result = error.result
    except Exception as error:  # a crash on one problem is a finding, and must not end the study
        return Trial(seed, kind, "failed", time.process_time() - start, tol, message=f"{type(error).__name__}: {error}")
    readings = tuple(Reading(name, float(result[name].value), float(result[name].error), exact[name]) for name in exact)
    return Trial(seed, kind, result.status, time.process_time() - start, tol, int(result.unknowns), readings)


def _serve(pipe: Connection, method: str, tol: float | None) -> None:
    pipe.send(None)
    while True:
        pipe.send(trial(pipe.recv(), method, tol))


class _Worker:
    """A child process that solves one problem at a time. ``seed`` is None until it has started up."""

    def __init__(self, method: str, tol: float | None) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, method, tol), daemon=True)
        self._process.start()
        far_end.close()
        self.seed: int | None = None
        self.deadline = math.inf

    def give(self, seed: int, limit: float) -> None:
        self.seed, self.deadline = seed, time.monotonic() + limit
        self.pipe.send(seed)

    def take(self, limit: float) -> tuple[Trial | None, bool]:
        """What it has to report, and whether it can go on."""
        if not self.pipe.poll():
            return Trial(self.seed, families.kind_of(self.seed), "timeout", limit, message=f"after {limit:g} s"), False
        try:
            return self.pipe.recv(), True
        except EOFError:
            if self.seed is None:
                raise
            return Trial(self.seed, families.kind_of(self.seed), "failed", 0.0, message="the process died"), False

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def trials(
    seeds: Iterable[int], limit: float, method: str = "grid", tol: float | None = None, workers: int = 1
) -> Iterator[Trial]:
    """Each trial as it ends. A child process is replaced when it dies, or takes over ``limit`` seconds on a problem."""
    waiting, pool = list(seeds), []
    try:
        while waiting or pool:
            while waiting and len(pool) < workers:
                pool.append(_Worker(method, tol))
            ready = wait([worker.pipe for worker in pool], timeout=0.2)
            for worker in [one for one in pool if one.pipe in ready or time.monotonic() > one.deadline]:
                found, alive = worker.take(limit)
                if alive and waiting:
                    worker.give(waiting.pop(0), limit)
                else:
                    pool.remove(worker)
                    worker.stop()
                if found:
                    yield found
    finally:
        for worker in pool:
            worker.stop()


def choose_seeds(count: int, first: int = 0, kinds: Sequence[str] = ()) -> list[int]:
    """The first ``count`` seeds from ``first`` on whose problems are of these kinds, or groups of kinds."""
    wanted = {kind for name in kinds for kind in families.GROUPS.get(name, (name,))} or set(families.KINDS)
    if unknown := wanted - set(families.KINDS):
        known = ", ".join([*families.GROUPS, *families.KINDS])
        raise fd.InputError(f"kinds: no kind is called {min(unknown)!r}; choose from {known}")
    return list(itertools.islice((seed for seed in itertools.count(first) if families.kind_of(seed) in wanted), count))


def summarise(done: Sequence[Trial]) -> Summary:
    readings = [reading for one in done for reading in one.readings]
    return Summary(
        problems=len(done),
        outputs=len(readings),
        inside=statistics.fmean(reading.excess <= 1 for reading in readings) if readings else math.nan,
        worst=max((reading.excess for reading in readings), default=math.nan),
        median=statistics.median(reading.overshoot for reading in readings) if readings else math.nan,
        not_converged=sum(one.status == "not_converged" for one in done),
        unfinished=sum(not one.readings for one in done),
        seconds=sum(one.seconds for one in done),
    )


def by_kind(done: Sequence[Trial]) -> dict[str, Summary]:
    groups = {kind: [one for one in done if one.kind == kind] for kind in families.KINDS}
    return {kind: summarise(group) for kind, group in groups.items() if group} | {"all": summarise(done)}


def complaints(one: Trial) -> list[str]:
    """What is wrong with a trial, a line each."""
    found = [f"{r.name} is off by {r.excess:.3g} times its bound" for r in one.readings if r.excess > 1]
    if one.status != "converged":
        found.append(f"{one.status} {one.message[:300]}".strip())
    tol = f", tol {one.tol:g}" if one.tol else ""
    return [f"seed {one.seed} ({one.kind}{tol}): {text}" for text in found]


def _table(done: Sequence[Trial]) -> Iterator[str]:
    yield f"{'kind':20} problems outputs  inside  worst error/bound  median bound/error  not conv.  no result   CPU s"
    for kind, s in by_kind(done).items():
        yield (
            f"{kind:20} {s.problems:8} {s.outputs:7} {s.inside:7.1%} {s.worst:18.3g} {s.median:19.3g}"
            f" {s.not_converged:10} {s.unfinished:10} {s.seconds:7.1f}"
        )


def _details(one: Trial) -> Iterator[str]:
    yield f"seed {one.seed} {one.kind}: {one.status}, tol {one.tol:g}, {one.unknowns} unknowns, {one.seconds:.2f} s"
    for r in one.readings:
        yield f"    {r.name:16} exact {r.exact:<18.12g} error {r.error:<9.2e} bound {r.bound:.2e}"


@click.command()
@click.argument("count", type=click.IntRange(min=1), default=222)
@click.option("--first", type=click.IntRange(min=0), default=0, help="The first seed.")
@click.option("--seed", "seeds", type=click.IntRange(min=0), multiple=True, help="Only this seed; may be repeated.")
@click.option("--kinds", default="", help=f"Kinds or groups ({', '.join(families.GROUPS)}), with commas between.")
@click.option("--limit", type=click.FloatRange(min=0, min_open=True), default=60.0, help="Seconds for one problem.")
@click.option("--method", type=click.Choice(["grid", "lattice", "ritz"]), default="grid")
@click.option("--tol", type=float, help="One tolerance for all, in place of each problem's own.")
@click.option("--workers", type=click.IntRange(min=1), default=1, help="Processes that solve side by side.")
@click.option("--verbose", "-v", is_flag=True, help="Print every output.")
@click.option("--json", "path", type=click.Path(dir_okay=False, path_type=Path), help="Save every trial here.")
def main(
    count: int,
    first: int,
    seeds: tuple[int, ...],
    kinds: str,
    limit: float,
    method: str,
    tol: float | None,
    workers: int,
    verbose: bool,
    path: Path | None,
) -> None:
    """Solve COUNT seeded problems with exact solutions. Exit 1 if the bounds are not honest or a solve gave nothing."""
    try:
        chosen = seeds or choose_seeds(count, first, kinds.replace(",", " ").split())
    except fd.InputError as error:
        raise click.UsageError(str(error)) from None
    done = []
    for one in trials(chosen, limit, method, tol, workers):
        done.append(one)
        for line in [*(_details(one) if verbose or seeds else ()), *complaints(one)]:
            click.echo(line)
    click.echo("\n".join(_table(done)))
    click.echo(f"seeds outside their bounds: {[one.seed for one in done if any(r.excess > 1 for r in one.readings)]}")
    if path:
        path.write_text(json.dumps([dataclasses.asdict(one) for one in done]), encoding="utf-8")
    overall = summarise(done)
    raise SystemExit(0 if overall.honest and not overall.unfinished else 1)


if __name__ == "__main__":
    main()
