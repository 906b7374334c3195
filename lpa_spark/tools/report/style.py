"""This module defines the look that all plots share."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

INK, MUTED, LINE, UNPLACED, FAINT = "#1f2933", "#616e7c", "#9aa5b1", "#cbd2d9", "#e4e7eb"
PALETTE = (
    *("#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#b07aa1", "#76b7b2", "#edc948", "#9c755f", "#ff9da7"),
    *("#a0cbe8", "#8cd17d", "#d37295", "#499894", "#ffbe7d", "#b6992d", "#d4a6c8", "#79706e"),
)
"""Communities take these colours, which are Tableau's, in order of size, and then again."""
THOUSANDS = FuncFormatter(lambda value, _: f"{value:,.10g}")


class Plot(Figure):
    """This extends a figure so that a notebook shows it, though it is not registered with pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def colour(rank: int) -> str:
    """Return the colour of the community with this rank in size."""
    return PALETTE[rank % len(PALETTE)]


def label(name: Any, longest: int = 28) -> str:
    """Return a name that fits a plot and is legal in XML. Draw it with parse_math=False."""
    text = "".join(character if character.isprintable() else " " for character in str(name))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def chart(x: str, y: str) -> tuple[Plot, Axes]:
    """Return an empty chart with these axis labels."""
    figure = Plot(figsize=(5.4, 3.4), layout="constrained")
    axes = figure.add_subplot()
    axes.set_xlabel(x, color=MUTED, size=9)
    axes.set_ylabel(y, color=MUTED, size=9)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(UNPLACED)
    axes.tick_params(which="both", length=0, labelcolor=INK, labelsize=8.5, pad=5)
    axes.grid(axis="y", color=FAINT)
    axes.set_axisbelow(True)
    return figure, axes


def legend(axes: Axes) -> None:
    """Put the legend in one row above the chart."""
    axes.legend(frameon=False, fontsize=8.5, ncols=5, loc=(0, 1))
