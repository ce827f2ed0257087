"""The [method] table. A key that belongs to another method is allowed and unused."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from socqmc.model import limits
from socqmc.model.kinds import names_in
from socqmc.model.section import Section
from socqmc.model.values import (
    Flag,
    NonNegative,
    NonNegatives,
    Positive,
    Positives,
    choice,
    one_or_many,
    whole,
)

MEAN_FIELD = ("gpe", "bogoliubov")
GRID = ("ite", *MEAN_FIELD)
# It solves on a grid like those, and has a seed, a target error and checkpoints like Monte Carlo.
PROJECTION = "afqmc"

_points = one_or_many(whole(1, limits.GRID_POINTS_PER_AXIS))
_start = choice("plane-wave", "stripe", "zero-momentum", "trial")


def monte_carlo_methods() -> tuple[str, ...]:
    """Each module of `socqmc.engines` is a method of that name."""
    return names_in("socqmc.engines")


def default_method(contact: bool, discrete_spins: bool) -> str:
    return "gpe" if contact else "dtdmc" if discrete_spins else "sidmc"


def _name(value: Any) -> str:
    return choice(*monte_carlo_methods(), *GRID, PROJECTION)(value)


class Method(Section):
    """How to solve, and when to stop. None means that the choice is automatic.

    In a problem, `name` defaults to sidmc; to dtdmc if the force depends on spin or the populations are
    given; to gpe if the force is a contact.
    """

    table: ClassVar[str] = "method"

    name: Annotated[str, PlainValidator(_name)] = "sidmc"
    target_error: Positive | None = None
    max_seconds: Positive | None = None
    checkpoint_seconds: NonNegative | None = None
    time_step: Positives | None = None
    walkers: Annotated[int, PlainValidator(whole(1, limits.WALKERS))] | None = None
    steps: Annotated[int, PlainValidator(whole(1, limits.STEPS))] | None = None
    equilibration_steps: Annotated[int, PlainValidator(whole(0, limits.STEPS))] | None = None
    resample_steps: Annotated[int, PlainValidator(whole(1, limits.STEPS))] | None = None
    seed: Annotated[int, PlainValidator(whole(0, 2**63 - 1))] | None = None
    epsilon: NonNegatives = 0.0
    guide: Annotated[str, PlainValidator(choice("matched", "uniform"))] = "matched"
    fit_guide: Flag | None = None
    bound_gap: Flag | None = None
    release: NonNegative | None = None
    hamiltonian: Annotated[str, PlainValidator(choice("full", "fixed-phase", "effective"))] = "full"
    stencil: Annotated[str, PlainValidator(choice("spectral", "mesh"))] = "spectral"
    points: Annotated[int | tuple[int, ...], PlainValidator(_points)] | None = None
    extent: Positives | None = None
    tolerance: Positive | None = None
    start: Annotated[str, PlainValidator(_start)] | None = None
    random_starts: Annotated[int, PlainValidator(whole(0, limits.RANDOM_STARTS))] | None = None
    force: Annotated[str, PlainValidator(choice("contact", "bare", "dressed"))] | None = None

    def _check(self) -> None:
        for key in ("time_step", "epsilon"):
            values = getattr(self, key)
            if isinstance(values, tuple) and len(set(values)) < len(values):
                raise self._refusal(
                    key, "repeats a value, which adds nothing to an extrapolation. Remove it."
                )
