"""This module draws the plots that have axes: sizes, bridges, convergence and the sweep."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from lpa_spark.tools.report.contents import Contents
from lpa_spark.tools.report.style import (
    FAINT,
    INK,
    MUTED,
    PALETTE,
    THOUSANDS,
    Plot,
    chart,
    colour,
    label,
    legend,
)

_BRIDGES = 15
_SWEPT_SCORES = {"qov": "Qov", "eq": "EQ", "nmi_lfk": "NMI (LFK)"}


def size_bins(size_counts: pd.Series) -> pd.Series:
    """Return the number of communities of size 1, 2–3, 4–7 and so on, by each bin's least size."""
    powers = np.array([int(size).bit_length() - 1 for size in size_counts.index])
    counts = np.bincount(powers, size_counts).astype(int)
    return pd.Series(counts, 2 ** np.arange(len(counts))).iloc[powers.min() :]


def sizes(contents: Contents) -> Plot:
    """Draw a histogram of the communities' sizes, in bins that double in width."""
    bins = size_bins(contents.aggregates.size_counts)
    figure, axes = chart("vertices in the community", "communities")
    bars = axes.bar(range(len(bins)), bins, color=PALETTE[0], width=0.85)
    crowded = len(bins) > 7
    counts = [f"{count:,}" if count else "" for count in bins]
    rotation = 90 if len(bins) > 12 else 0
    axes.bar_label(bars, counts, color=MUTED, size=7 if crowded else 8.5, padding=2, rotation=rotation)
    spans = ["1" if least == 1 else f"{least:,}–{2 * least - 1:,}" for least in bins.index]
    axes.set_xticks(range(len(bins)), spans)
    if crowded:
        axes.set_xticklabels(spans, rotation=45, ha="right", rotation_mode="anchor", size=7)
    if bins.max() > 100:
        axes.set(yscale="log", ylim=(0.6, (6 if rotation else 2) * bins.max()))
    else:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.margins(y=0.1)
    axes.yaxis.set_major_formatter(THOUSANDS)
    return figure


def bridges(contents: Contents) -> Plot:
    """Draw a bar for each of the vertices in most communities, divided by its strength in each."""
    counts = contents.counts
    order = np.lexsort((-contents.degrees, -counts))[:_BRIDGES]
    vertices = order[counts[order] > 1]
    figure, axes = chart("communities of the vertex; the parts show its strength in each", "")
    for row, vertex in enumerate(vertices):
        ranks, shares = zip(*contents.shares(vertex), strict=True)
        widths = counts[vertex] * np.array(shares)
        parts = list(zip(np.cumsum(widths) - widths, widths, strict=True))
        bar = axes.broken_barh(parts, (row - 0.4, 0.8), facecolors=list(map(colour, ranks)))
        bar.set(edgecolor="white", linewidth=0.6, gid=f"bridges-vertex-{vertex}")
    axes.set_yticks(range(len(vertices)), map(label, contents.names[vertices]), parse_math=False)
    axes.set(xlim=(0, counts.max()), ylim=(max(len(vertices), 6) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="y", visible=False)
    return figure


def convergence(contents: Contents) -> Plot:
    """Draw the number of labels in use, and of vertices that changed, for each round."""
    history = pd.DataFrame(contents.run["history"])
    figure, axes = chart("round", "")
    marker = "o" if len(history) <= 40 else ""
    for rank, (column, name) in enumerate({"labels": "labels in use", "changed": "vertices changed"}.items()):
        axes.plot(history["round"], history[column], color=colour(rank), marker=marker, ms=3.5, label=name)
    lowest, highest = np.quantile(history[["labels", "changed"]], [0, 1])
    if highest > max(200, 30 * lowest):
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.set_ylim(lowest // 2, 2 * highest)
    else:
        axes.set_ylim(0, 1.05 * max(1, highest))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(THOUSANDS)
    legend(axes)
    return figure


def sweep(contents: Contents) -> Plot:
    """Draw a sweep's mean scores for each value, and mark the chosen value."""
    swept = contents.run["sweep"]
    rows = swept["rows"]
    values = [row["value"] for row in rows]
    means, spreads = (pd.DataFrame([row[part] for row in rows], dtype=float) for part in ("mean", "sd"))
    figure, axes = chart(swept["parameter"], "mean ± standard deviation")
    for rank, score in enumerate(means.columns.intersection(list(_SWEPT_SCORES))):
        mean, spread = means[score], spreads[score]
        axes.plot(values, mean, color=colour(rank), marker="o", ms=3.5, label=_SWEPT_SCORES[score])
        axes.fill_between(values, mean - spread, mean + spread, color=colour(rank), alpha=0.18, linewidth=0)
    axes.axvline(swept["chosen"], color=INK, linestyle="--", linewidth=1, label="chosen")
    giant = [row["value"] for row in rows if 2 * row["flooded"] > row["runs"]]
    if giant:
        across = axes.get_xaxis_transform()
        axes.vlines(giant, 0, 1, transform=across, color=FAINT, lw=9, zorder=0, label="giant community")
    if all(float(value).is_integer() for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend(axes)
    return figure
