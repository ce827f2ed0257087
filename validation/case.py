"""What a case is: a problem, a method, and references with their sources."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from socqmc import Problem
from socqmc.model.method import PROJECTION, monte_carlo_methods
from validation.tolerance import Expectation

Solver = Literal["vmc", "sidmc", "dtdmc", "afqmc", "ite", "gpe", "bogoliubov"]
Formula = Literal["radial", "finite-box", "ring", "wall"]
Size = Annotated[float, Field(ge=0)]
Text = Annotated[str, Field(min_length=1)]


def is_stochastic(method: str | None) -> bool:
    return method in (*monte_carlo_methods(), PROJECTION)


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class ReferenceTable(_Table):
    """A pinned `value`, a `method` that computes one, or both, in which case they must agree."""

    source: Text
    value: float | None = None
    sigma: Size = 0.0
    error: Size = 0.0
    method: Literal[Solver, Formula] | None = None
    problem: str | dict[str, Any] | None = None
    settings: dict[str, Any] = {}
    expect: Expectation = "equal"

    @model_validator(mode="after")
    def _has_a_value(self) -> ReferenceTable:
        if self.value is None and self.method is None:
            raise ValueError("needs a value, a method that computes one, or both")
        return self


class PaperEntry(_Table):
    """One number of arXiv:1807.08123. `why` is required if ours differs from it."""

    table: Literal["I", "II", "III"]
    row: Text
    column: Text
    value: float
    error: Size
    why: str = ""


class CaseTable(_Table):
    name: str = ""
    note: str = ""
    tier: Literal["quick", "full"] = "quick"
    problem: str | dict[str, Any]
    settings: dict[str, Any] = {}
    optimize: bool = False
    method: Solver
    sigma: Annotated[float, Field(gt=0)]
    reference: Annotated[list[ReferenceTable], Field(min_length=1)]
    paper: PaperEntry | None = None


@dataclass(frozen=True)
class Source:
    """A reference, and the problem on which its method runs."""

    table: ReferenceTable
    problem: Problem


@dataclass(frozen=True)
class Case:
    """`problem` names the method. `sigma` is the error that the method must reach."""

    name: str
    problem: Problem
    sigma: float
    sources: tuple[Source, ...]
    tier: str = "quick"
    note: str = ""
    optimize: bool = False
    paper: PaperEntry | None = None

    @property
    def method(self) -> str:
        return self.problem.method.name
