"""What the planner can ask for. An `index` is that of a population, and `sampling.run` does the work."""

from __future__ import annotations

from dataclasses import dataclass

from socqmc.walkers.population import Choices


@dataclass(frozen=True)
class Populate:
    """Scatter new walkers, and bring them to the guide's square."""

    choices: Choices
    replaces: tuple[int, ...] = ()


@dataclass(frozen=True)
class Tune:
    """Take a round of steps, whose series serves only to revise the choices."""

    index: int
    steps: int


@dataclass(frozen=True)
class Retune:
    """Adopt revised choices, and forget the round. The walkers may be multiplied by a whole factor."""

    index: int
    choices: Choices
    rounds: int  # done so far
    tuned: bool


@dataclass(frozen=True)
class WarmUp:
    """Take steps that are not recorded. There may be none."""

    index: int
    steps: int
    memory_blocks: int


@dataclass(frozen=True)
class Sample:
    index: int
    steps: int


@dataclass(frozen=True)
class Descend:
    """Start a population from the walkers of another, and retire those that it replaces."""

    index: int
    choices: Choices
    replaces: tuple[int, ...]
    tuned: bool = True


class ShortenStep(Descend):
    """At the next smaller time step."""


class Grow(Descend):
    """With more walkers."""


class Restart(Descend):
    """With other values of the engine's own, in place of every time step so far."""


@dataclass(frozen=True)
class Fail:
    reason: str


@dataclass(frozen=True)
class Done:
    """The run has met its stopping rule."""


Action = Populate | Tune | Retune | WarmUp | Sample | Descend | Fail | Done
