"""What one attempt runs, and the batches that it has so far."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from reference_solvers.many_body.projection.batch import Schedule
from reference_solvers.many_body.projection.model import Mesh

# Batches of the first kind give the energy. Those of the second run on three meshes, and give its bias.
PLAIN, TWINS = "plain", "twins"
FIRST_BATCHES = {PLAIN: 32, TWINS: 16}
FEWEST_BINS, MOST_BINS, STEPS_PER_MEASUREMENT = 16, 48, (2, 5)
MOST_STEPS_OF_TWINS = 400


@dataclass(frozen=True)
class Plan:
    """`is_cut` says that the signal does not last longer than this `duration`."""

    mesh: Mesh
    walkers: int
    duration: float
    is_cut: bool = False

    def meshes(self, kind: str) -> list[Mesh]:
        return [self.mesh] if kind == PLAIN else [self.mesh, self.mesh.shorter(), self.mesh.finer()]

    def schedule(self, kind: str) -> Schedule:
        """The bias of a mesh comes from fast modes, so twins need half the time at most."""
        total = self.duration / self.mesh.time_step
        if kind == TWINS:
            total = min(total, 2 * MOST_STEPS_OF_TWINS)
        steps = int(np.clip(total // FEWEST_BINS, *STEPS_PER_MEASUREMENT))
        measurements = math.ceil(total / steps / MOST_BINS)
        bins = max(math.ceil(total / steps / measurements - 1e-9), FEWEST_BINS)
        return Schedule(steps, measurements, bins if kind == PLAIN else bins // 2)

    def walker_steps(self, kind: str) -> int:
        """Those of one batch, counted on its first mesh."""
        schedule = self.schedule(kind)
        return self.walkers * schedule.steps * schedule.measurements * schedule.bins

    @property
    def times(self) -> np.ndarray:
        """The mean time of each bin."""
        schedule = self.schedule(PLAIN)
        measurements = schedule.measurements * np.arange(schedule.bins) + (schedule.measurements + 1) / 2
        return measurements * schedule.steps * self.mesh.time_step


@dataclass
class Attempt:
    """`number` names its random streams. It is judged whenever it has the batches that are `wanted`."""

    plan: Plan
    number: int = 0
    wanted: dict[str, int] = field(default_factory=lambda: {PLAIN: FIRST_BATCHES[PLAIN], TWINS: 0})
    records: dict[str, list[np.ndarray]] = field(default_factory=lambda: {PLAIN: [], TWINS: []})

    @property
    def missing(self) -> list[tuple[str, range]]:
        ranges = {kind: range(len(self.records[kind]), self.wanted[kind]) for kind in (PLAIN, TWINS)}
        return [(kind, batches) for kind, batches in ranges.items() if batches]

    def stream(self, kind: str) -> int:
        return 2 * self.number + (kind == TWINS)

    def saved(self) -> dict[str, Any]:
        records = {kind: np.array(batches) for kind, batches in self.records.items()}
        return {"plan": asdict(self.plan), "number": self.number, "wanted": self.wanted, "records": records}

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Attempt":
        plan = replace(Plan(**saved["plan"]), mesh=Mesh(**saved["plan"]["mesh"]))
        records = {kind: list(batches) for kind, batches in saved["records"].items()}
        return cls(plan, saved["number"], dict(saved["wanted"]), records)
