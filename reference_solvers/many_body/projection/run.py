"""The loop of a projection: plan, run batches, and judge them."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import cached_property, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from reference_solvers.errors import BadInput
from reference_solvers.many_body.projection.batch import run_batch
from reference_solvers.many_body.projection.estimate import Estimate, estimated
from reference_solvers.many_body.projection.model import Mesh, Model
from reference_solvers.many_body.projection.plan import TWINS, Attempt, Plan
from reference_solvers.many_body.projection.planner import Planner, work
from reference_solvers.many_body.projection.remainder import Remainder
from reference_solvers.many_body.projection.request import Request
from reference_solvers.many_body.projection.start import Start
from reference_solvers.many_body.projection.step import Step

Batch = np.ndarray | None
# The host is heard about this often, in seconds.
PAUSE = 1.0


class Host:
    """One process that never interrupts. A caller with ranks, signals or checkpoints replaces it."""

    rank, size = 0, 1

    def agreed(self, decide: Callable[[], Any]) -> Any:
        """The first rank's value, on every rank. Only that rank calls `decide`."""
        return decide()

    def gathered(self, mine: list[Batch]) -> list[list[Batch]]:
        """Those of every rank."""
        return [mine]

    def gives_up(self) -> bool:
        """Whether to drop the batches that are under way. Threads ask often."""
        return False

    def pause(self, run: "Run") -> None:
        """The run may be saved or shown now. Only the first rank is told."""


class Run:
    """Only the first rank plans, and keeps the batches. It alone needs the `saved` state.

    With `most_work`, in steps of one site, it is content with the error that this reaches.
    """

    def __init__(
        self,
        request: Request,
        host: Host,
        threads: int,
        saved: dict[str, Any] | None = None,
        most_work: float = math.inf,
    ) -> None:
        self.request, self.host, self.threads = request, host, threads
        self.is_brief, self._work_left = most_work < math.inf, most_work
        self.is_finished, self.walker_steps = False, saved["walker_steps"] if saved else 0
        # Looking for the libraries takes milliseconds, so it is done once.
        self._libraries = ThreadpoolController()
        self._seconds_per_work = math.inf
        with self._one_thread():
            start = host.agreed(lambda: Start(**saved["start"]) if saved else request.find_start())
            self.model: Model = request.model(start)
            self.target = request.target_for(self.model)
            self._planner = Planner(self.model, self.target, request.walkers)
            self._first_mesh: Mesh = host.agreed(lambda: self._starting_mesh(saved))
            self.attempt: Attempt = host.agreed(lambda: self._first_attempt(saved))
        self._earlier = Attempt.restored(saved["earlier"]) if saved and saved["earlier"] else None

    def complete(self) -> None:
        """Return when it is finished, or when the host gives up."""
        host, steps = self.host, dict[str, list[Step]]()
        with self._one_thread(), ThreadPoolExecutor(self.threads) as pool:
            while order := host.agreed(self._next_batches):
                plan, kind, stream, batches = order
                if (key := repr(plan.meshes(kind))) not in steps:
                    steps[key] = [Step(*self.model.lattice(mesh)) for mesh in plan.meshes(kind)]
                began = time.perf_counter()
                mine = self._run_batches(
                    pool, steps[key], plan, kind, stream, batches[host.rank :: host.size]
                )
                shares = host.gathered(mine)
                self._seconds_per_work = (time.perf_counter() - began) / len(batches) / work(plan, kind)
                done = [shares[index % host.size][index // host.size] for index in range(len(batches))]
                if not host.agreed(partial(self._keep, kind, done)):
                    return

    def best(self) -> tuple[Attempt, Estimate | None]:
        """The present attempt, or the one before it while that knows more."""
        with self._one_thread():
            found, earlier = self._estimate(self.attempt), self._earlier
            if earlier is not None and (found is None or (found.bias is None and earlier.records[TWINS])):
                return earlier, self._estimate(earlier)
            return self.attempt, found

    def outlook(self) -> tuple[float, float]:
        """The share of the batches that is done and the seconds left, as far as the run is planned."""
        attempt, left = self.attempt, self._missing_work()
        whole = sum(count * work(attempt.plan, kind) for kind, count in attempt.wanted.items())
        seconds = left * self._seconds_per_work
        return 1 - left / whole, seconds if math.isfinite(seconds) else math.nan

    def saved(self) -> dict[str, Any]:
        """Nested dictionaries of arrays and plain values."""
        attempts = {"attempt": self.attempt.saved(), "earlier": self._earlier and self._earlier.saved()}
        beginning = {
            "start": asdict(self.model.start),
            "mesh": asdict(self._first_mesh),
            "target": self.target,
        }
        return beginning | attempts | {"walker_steps": self.walker_steps}

    def _estimate(self, attempt: Attempt) -> Estimate | None:
        remainder, is_given = self._remainder, self.request.target_error is not None
        return estimated(attempt, remainder, self.model, self.target, is_given)

    def _starting_mesh(self, saved: dict[str, Any] | None) -> Mesh:
        if not saved:
            return self._planner.first_mesh()
        mesh = Mesh(**saved["mesh"])
        return self._planner.for_tighter_target(mesh) if self.target < saved["target"] else mesh

    def _first_attempt(self, saved: dict[str, Any] | None) -> Attempt:
        if saved and Mesh(**saved["mesh"]) == self._first_mesh:
            return Attempt.restored(saved["attempt"])
        number = saved["attempt"]["number"] + 1 if saved else 0
        return Attempt(self._planner.first_plan(self._first_mesh, self._remainder), number)

    def _next_batches(self) -> tuple[Plan, str, int, range] | None:
        while not (missing := self.attempt.missing):
            attempt = self.attempt
            estimate = self._estimate(attempt)
            decision = self._planner.next(attempt, estimate, self._remainder, self._work_left)
            if decision is None:
                self.is_finished = True
                return None
            if isinstance(decision, Plan):
                self.attempt, self._earlier = Attempt(decision, attempt.number + 1), attempt
            else:
                attempt.wanted = decision
        if self._missing_work() > self._work_left:
            raise BadInput("target_error", "the projection would take long. Run afqmc alone.")
        self.host.pause(self)
        (kind, batches), plan, workers = missing[0], self.attempt.plan, self.threads * self.host.size
        each = max(round(PAUSE / (self._seconds_per_work * work(plan, kind) * workers)), 1)
        return plan, kind, self.attempt.stream(kind), batches[: each * workers]

    def _missing_work(self) -> float:
        return sum(len(batches) * work(self.attempt.plan, kind) for kind, batches in self.attempt.missing)

    def _run_batches(
        self, pool: ThreadPoolExecutor, steps: list[Step], plan: Plan, kind: str, stream: int, batches: range
    ) -> list[Batch]:
        left: list[bool] = []

        def run(batch: int) -> Batch:
            name = self.request.seed, stream, batch
            return run_batch(
                steps, plan.schedule(kind), plan.walkers, name, lambda: bool(left) or self.host.gives_up()
            )

        try:
            return list(pool.map(run, batches))
        finally:
            # After an exception here, such as Ctrl-C, the threads must not go on.
            left.append(True)

    def _keep(self, kind: str, batches: Sequence[Batch]) -> bool:
        """Whether all were completed. Those after a gap are run again later."""
        plan = self.attempt.plan
        for records in batches:
            if records is None:
                return False
            self.attempt.records[kind].append(records)
            self._work_left -= work(plan, kind)
            self.walker_steps += plan.walker_steps(kind)
        return True

    @cached_property
    def _remainder(self) -> Remainder:
        """The first mesh pins nothing, so it has the slow modes of any finer one."""
        return Remainder(*self.model.lattice(self._first_mesh))

    def _one_thread(self) -> Any:
        """BLAS sums in another order on each number of threads, and the plan must not depend on that."""
        return self._libraries.limit(limits=1, user_api="blas")
