"""This module puts the record of a run into words, for the terminal, notebooks and the report."""

from collections.abc import Mapping
from typing import Any


def run_title(run: Mapping[str, Any]) -> str:
    """Return one line that names the algorithm, the engine and the seed."""
    return f"{run['algorithm']} on the {run['engine']} engine, seed {run['seed']}"


def run_summary(run: Mapping[str, Any], *, warnings: bool = False) -> list[tuple[str, str]]:
    """Return the run's main figures as pairs of a heading and a text."""
    rows = {
        "graph": f"{_vertices(run['vertices'])}, {_edges(run['edges'])}",
        "communities": f"{run['communities']:,}, the largest of {_vertices(run['largest_community'])}",
        "overlap": f"{_vertices(run['overlapping_vertices'])} in more than one community",
        "rounds": f"{run['rounds']:,} ({run['stop_reason']})",
        "time": f"{sum(run['seconds'].values()):.2f} s",
    }
    if "levels" in run:
        counts = " > ".join(f"{count:,}" for count in run["communities_by_level"])
        rows["levels"] = f"{counts} communities, from level 0 up; this is level {run['level']}"
    summary = list(rows.items())
    if warnings:
        summary += [("warning", warning) for warning in run["warnings"]]
    return summary


def describe_run(run: Mapping[str, Any], *, warnings: bool = False) -> str:
    """Return the title and the summary as plain text."""
    lines = [f"  {heading:<12} {text}" for heading, text in run_summary(run, warnings=warnings)]
    return "\n".join([run_title(run), *lines])


def _edges(count: int) -> str:
    return "1 edge" if count == 1 else f"{count:,} edges"


def _vertices(count: int) -> str:
    return "1 vertex" if count == 1 else f"{count:,} vertices"
