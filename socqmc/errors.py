"""The two ways in which a calculation can be refused or fail."""


class InputError(ValueError):
    """Bad input. Its text is the `key`, and then a `message` that ends with the cure."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key = key
        self.message = message

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


class RunError(RuntimeError):
    """A calculation that started and has no energy to report, such as a collapsing condensate."""


class UnstableState(RunError):
    """A mean field with a negative or complex mode, which has no zero-point energy."""

    def __init__(self, message: str, growth_rate: float) -> None:
        super().__init__(message, growth_rate)
        self.growth_rate = growth_rate

    def __str__(self) -> str:
        return str(self.args[0])
