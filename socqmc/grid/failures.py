"""What a grid solver's failure means to a run that only uses that solver."""


def cause_of(error: Exception) -> str:
    """The advice after the first sentence is for those who call the solver themselves."""
    return str(error).partition(". ")[0].rstrip(".")
