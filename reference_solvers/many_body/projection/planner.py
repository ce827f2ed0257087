"""What to run next. It depends on the batches alone, and so not on threads, ranks or interruptions."""

import math
from dataclasses import replace

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.many_body.projection.batch import GROUP
from reference_solvers.many_body.projection.curve import Curve
from reference_solvers.many_body.projection.estimate import REAL, Estimate
from reference_solvers.many_body.projection.lattice_force import TooStiff
from reference_solvers.many_body.projection.model import Mesh, Model
from reference_solvers.many_body.projection.plan import (
    FEWEST_BINS,
    FIRST_BATCHES,
    PLAIN,
    TWINS,
    Attempt,
    Plan,
)
from reference_solvers.many_body.projection.remainder import Remainder

# Shares of the target error. A source above its share is mended.
REMAINDER, TIME_STEP, GRID = 0.25, 0.3, 0.4
FEWEST_WALKERS, WALKERS_FOR_A_BOUND, MOST_WALKERS = 8, 128, 1024
# A batch gets more walkers while fewer than this share of the batches count.
EVEN_BATCHES = 0.5
FIRST_STEPS, MOST_STEPS = 400, 6400
MOST_ATTEMPTS = 24
# The walkers of one batch of twins may take this many bytes. It is fixed, so that any machine plans alike.
BATCH_BYTES = 2**30
TOO_STIFF = (
    "is too stiff for any grid that fits in memory: a pair keeps apart more sharply than the grid can show. "
    "Use DMC."
)
NO_SIGNAL = (
    "is too stiff for auxiliary fields, or acts on too many particles: their signal dies within two steps. "
    "Use DMC."
)


class Planner:
    def __init__(self, model: Model, target: float, walkers: int | None) -> None:
        self.model, self.target, self.walkers = model, target, walkers

    def first_mesh(self) -> Mesh:
        mesh = self.model.first_mesh(self.target)
        if not self._fits(mesh, walkers := self.walkers or FEWEST_WALKERS):
            size = "×".join(map(str, mesh.finer().points))
            raise BadInput(
                "walkers" if self._fits(mesh, FEWEST_WALKERS) else "box",
                f"{walkers} walkers on a grid of {size} points need more than the {BATCH_BYTES / 2**30:g} GB "
                "that a batch may take. Use fewer walkers or a smaller system, or use DMC.",
            )
        # Between a contact and a resolved force lie spacings at which no grid's force is soft.
        while self._fits(mesh, walkers):
            if wide := self._widened(mesh, walkers):
                return wide
            mesh = mesh.finer()
        raise BadInput("interaction", TOO_STIFF)

    def for_tighter_target(self, mesh: Mesh) -> Mesh:
        """A first mesh may pin a cluster by more than a later target allows, and no twin would see that."""
        try:
            return self.model.unpinned(mesh, self.target)
        except TooStiff:
            raise BadInput("interaction", TOO_STIFF) from None

    def first_plan(self, mesh: Mesh, remainder: Remainder) -> Plan:
        """A batch starts as small as one group of walkers, since its noise may be low enough already."""
        group = GROUP // 2 // (len(self.model.start.spins) * mesh.grid.size)
        walkers = int(np.clip(2 ** math.ceil(math.log2(group + 1)), FEWEST_WALKERS, WALKERS_FOR_A_BOUND))
        duration = min(self._duration(remainder), FIRST_STEPS * mesh.time_step)
        return Plan(mesh, self.walkers or walkers, duration)

    def next(
        self, attempt: Attempt, estimate: Estimate | None, remainder: Remainder, work_left: float
    ) -> Plan | dict[str, int] | None:
        """A new plan, the numbers of batches that this one should reach, or None at the end."""

        def is_allowed(plan: Plan) -> bool:
            cost = sum(count * work(plan, kind) for kind, count in FIRST_BATCHES.items())
            return attempt.number < MOST_ATTEMPTS and cost <= work_left

        if (plan := self._with_better_window(attempt, estimate, remainder)) and is_allowed(plan):
            return plan
        if estimate is None:
            raise BadInput("interaction", NO_SIGNAL)
        if not attempt.wanted[TWINS]:
            return attempt.wanted | {TWINS: FIRST_BATCHES[TWINS]}
        if estimate.bias is None:
            raise BadInput("interaction", NO_SIGNAL)
        mesh = self._better_mesh(attempt.plan, estimate)
        if mesh and is_allowed(plan := replace(attempt.plan, mesh=mesh)):
            return plan
        counts = attempt.wanted
        more = {kind: count - counts[kind] for kind, count in self._batches(attempt, estimate).items()}
        cost = sum(count * work(attempt.plan, kind) for kind, count in more.items())
        affordable = {kind: counts[kind] + int(more[kind] * min(work_left / (cost or 1), 1)) for kind in more}
        return None if affordable == counts else affordable

    def _duration(self, remainder: Remainder) -> float:
        """The shortest whose second half is close enough to the plateau."""
        durations = 4 * remainder.fast_time * 1.1 ** np.arange(200)
        left = np.array([_left_in_window(remainder, each) for each in durations])
        return float(durations[left <= REMAINDER * self.target].min(initial=math.inf))

    def _with_better_window(
        self, attempt: Attempt, estimate: Estimate | None, remainder: Remainder
    ) -> Plan | None:
        plan, curve = attempt.plan, Curve(np.array(attempt.records[PLAIN])[:, 0])
        times, more = plan.times, 4 * plan.walkers
        is_first_look = attempt.wanted[TWINS] == 0
        can_shorten = is_first_look and times[-1] > 2.5 * FEWEST_BINS * plan.mesh.time_step
        if can_shorten and curve.living < 0.6 * len(times):
            return replace(plan, duration=1.2 * float(times[curve.living]), is_cut=True)
        uneven = curve.effective[: curve.living].min(initial=1) < EVEN_BATCHES * is_first_look
        # More walkers even out the batches, but do not revive the signal. A mere bound is not worth many.
        may_level = curve.living == len(times) or self._duration(remainder) < 2 * times[curve.living]
        most = self.walkers or (MOST_WALKERS if may_level else WALKERS_FOR_A_BOUND)
        if (uneven or curve.horizon < 0.6 * curve.living) and more <= most and self._fits(plan.mesh, more):
            return replace(plan, walkers=more)
        longest = min(MOST_STEPS * plan.mesh.time_step, remainder.lifetime)
        if estimate is None or plan.is_cut or curve.horizon < len(times) or 1.2 * times[-1] > longest:
            return None
        duration = min(np.clip(self._duration(remainder), 1.6 * times[-1], 4 * times[-1]), longest)
        # Some remainders are too slow to be worth the wait.
        helps = _left_in_window(remainder, duration) < 0.75 * estimate.remainder
        is_needed = estimate.remainder > 1.5 * REMAINDER * self.target
        return replace(plan, duration=float(duration)) if is_needed and helps else None

    def _better_mesh(self, plan: Plan, estimate: Estimate) -> Mesh | None:
        """While much of a difference may be noise, it is only mended if the rest is too large."""
        assert estimate.bias is not None
        target = estimate.target
        mesh, bias = plan.mesh, estimate.bias
        is_stuck = estimate.error > target > 2 * (estimate.budget["noise"] or 0.0)
        deviations = 0.0 if is_stuck else REAL
        if abs(mesh.wall_shift) > GRID * target:
            wider = self._widened(mesh, plan.walkers)
            if wider and abs(wider.wall_shift) < abs(mesh.wall_shift):
                return wider
        if bias.grid.beyond_noise(deviations) > GRID * target and self._serves(mesh.finer(), plan.walkers):
            return mesh.finer()
        if (excess := bias.time_step.beyond_noise(deviations) / 4 / (TIME_STEP * target)) > 1:
            return mesh.shorter(float(np.clip(1.2 * math.sqrt(excess), 1.4, 4)))
        return None

    def _batches(self, attempt: Attempt, estimate: Estimate) -> dict[str, int]:
        """Each kind in proportion to its noise over the root of its cost. One wild batch is diluted too."""
        assert estimate.bias is not None
        target = estimate.target
        noise, counts = estimate.budget["noise"] or 0.0, attempt.wanted
        parts = {PLAIN: estimate.mean, TWINS: estimate.bias.correction}
        bias = math.sqrt(max(estimate.error**2 - noise**2, 0.0))
        # Where the bias alone is beyond the target, less noise is of little use.
        goal = math.sqrt(max(target**2 - bias**2, max(target, bias) ** 2 / 5))
        wild = [kind for kind, part in parts.items() if part.largest_share > 0.5 and part.error > goal / 2]
        if noise <= max(goal, 2 * estimate.rounding):
            return counts | {kind: math.ceil(1.5 * counts[kind]) for kind in wild}
        spreads = {kind: part.error * math.sqrt(counts[kind]) for kind, part in parts.items()}
        costs = {kind: math.sqrt(work(attempt.plan, kind)) for kind in parts}
        total = sum(spreads[kind] * costs[kind] for kind in parts)
        ideal = {kind: 1.1 * spreads[kind] / costs[kind] * total / goal**2 for kind in parts}
        return {kind: int(np.clip(math.ceil(ideal[kind]), counts[kind], 4 * counts[kind])) for kind in parts}

    def _widened(self, mesh: Mesh, walkers: int) -> Mesh | None:
        try:
            wide = self.model.unpinned(self.model.widened(mesh, self.target), self.target)
        except TooStiff:
            return None
        return wide if self._serves(wide, walkers) else None

    def _serves(self, mesh: Mesh, walkers: int) -> bool:
        if not self._fits(mesh, walkers):
            return False
        try:
            for each in (mesh.finer(), mesh, mesh.shorter()):
                self.model.lattice(each)
        except TooStiff:
            return False
        return True

    def _fits(self, mesh: Mesh, walkers: int) -> bool:
        return batch_bytes(mesh, len(self.model.start.spins), walkers) <= BATCH_BYTES


def _left_in_window(remainder: Remainder, duration: float) -> float:
    return float(remainder(np.linspace(duration / 2, duration, 8)).mean())


def batch_bytes(mesh: Mesh, components: int, walkers: int) -> int:
    """Resampling copies the walkers. The tables and the search for slow modes take as much as 400 more."""
    return 8 * components * (2 * mesh.grid.size + mesh.finer().grid.size) * (2 * walkers + 400)


def work(plan: Plan, kind: str) -> float:
    """Of one batch, in steps of one site. A walker and a batch each have an overhead."""
    each = [
        (mesh.grid.size + 10 + 2000 / plan.walkers) * plan.mesh.time_step / mesh.time_step
        for mesh in plan.meshes(kind)
    ]
    return plan.walker_steps(kind) * sum(each)
