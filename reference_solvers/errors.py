"""What the solvers raise or warn about. `NotConverged` holds a ground state, and is defined beside it."""


class BadInput(ValueError):
    """The calculation was refused. `argument` names what to change, and `reason` says how."""

    def __init__(self, argument: str, reason: str) -> None:
        super().__init__(argument, reason)
        self.argument = argument
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.argument}: {self.reason}"


class Collapse(RuntimeError):
    """An attractive condensate shrinks to a point, so it has no energy to report."""


class GridWarning(UserWarning):
    """The result is doubtful, usually because the state reaches the edge of the grid or of k-space."""


class Unstable(RuntimeError):
    """The state has a negative or complex mode, so it has no zero-point energy.

    - `growth_rate`: the largest imaginary part of a frequency. It is 0 if the state is only a saddle.
    """

    def __init__(self, growth_rate: float) -> None:
        super().__init__(growth_rate)
        self.growth_rate = growth_rate

    def __str__(self) -> str:
        cause = "a ripple grows" if self.growth_rate else "a mode has a negative energy"
        return (
            f"The state is unstable, so it has no zero-point energy: {cause}, and the growth rate is "
            f"{self.growth_rate:.4g}. Choose another start."
        )
