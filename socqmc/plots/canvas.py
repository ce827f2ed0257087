"""What all figures share: their size, and the words on their axes."""

from __future__ import annotations

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from socqmc.display.page import printable

# Reduced units have ħ²/2M = 1 and a length ℓ of the user's choice.
LENGTH = "ℓ"
ENERGY = "ħ²/2Mℓ²"
TIME = "2Mℓ²/ħ"
ENERGY_AXIS = f"E/N  [{ENERGY}]"
SPINS = ("spin up", "spin down")


class Picture(Figure):
    """A figure that needs no window, leaves pyplot's state alone, and shows in a notebook."""

    def png(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()

    _repr_png_ = png


def panels(title: str, count: int = 1) -> tuple[Picture, list[Axes]]:
    size = (6.4, 4.4) if count == 1 else (4.4 * count, 4.0)
    figure = Picture(figsize=size, layout="constrained")
    figure.suptitle(literal(title))
    axes = list(figure.subplots(1, count, squeeze=False)[0])
    for each in axes:
        each.ticklabel_format(useOffset=False)
    return figure, axes


def chart(title: str, x_label: str, y_label: str) -> tuple[Picture, Axes]:
    figure, (axes,) = panels(title)
    axes.set(xlabel=literal(x_label), ylabel=y_label)
    return figure, axes


def inverse_length(power: int) -> str:
    return f"1/{LENGTH}{('', '²', '³')[power - 1]}"


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as a formula."""
    return printable(text).replace("$", r"\$")
