"""Draw the limits in the time step and in ε."""

from __future__ import annotations

import io

import numpy as np
from matplotlib.figure import Figure as Canvas

from validation.curves import Figure


def as_svg(figure: Figure) -> bytes:
    canvas = Canvas(figsize=(4.4, 3.3), layout="constrained")
    axes = canvas.subplots()
    for index, curve in enumerate(figure.curves):
        colour, x = f"C{index}", np.linspace(0, max(curve.x), 30)
        values, errors = zip(*((each.value, each.error) for each in curve.points), strict=True)
        axes.errorbar(
            curve.x, values, errors, fmt="o", color=colour, markersize=4, capsize=2, label=curve.label
        )
        axes.plot(x, [curve.at(each).value for each in x], color=colour, linewidth=1)
        axes.errorbar(
            0, curve.limit.value, curve.limit.error, fmt="s", color=colour, fillstyle="none", capsize=2
        )
    for label, energy in figure.marks.items():
        axes.axhline(energy, color="0.3", linestyle="--", linewidth=1, label=label)
    axes.margins(y=0.12)
    axes.set(xlabel=figure.axis, ylabel="energy per particle")
    axes.set_title(figure.title, fontsize=10)
    axes.ticklabel_format(useOffset=False)
    axes.legend(fontsize=8)
    picture = io.BytesIO()
    canvas.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return picture.getvalue()
