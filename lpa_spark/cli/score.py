"""Measure a cover, ours or anyone's: on its graph, against a truth, and against its vertices' classes."""

import argparse
import dataclasses
from typing import Any

from lpa_spark.cli.arguments import add_options
from lpa_spark.cli.table import figure, table
from lpa_spark.formats.options import ReadOptions
from lpa_spark.storage.files import to_json
from lpa_spark.tools.scores import score
from lpa_spark.tools.scores.options import ScoreOptions

_MEANINGS = {
    "qov": "overlap modularity of Nicosia and others",
    "eq": "extended modularity of Shen and others",
    "modularity": "Newman's, with weights",
    "directed_modularity": "Leicht and Newman's, with weights",
    "conductance": "the mean over communities; lower is better",
    "overlap": "memberships per covered vertex",
    "unknown_vertices": "in the cover but not in the graph",
    "nmi_lfk": "NMI of Lancichinetti, Fortunato and Kertesz",
    "nmi_max": "NMI of McDaid and others",
    "f1": "each community against its best match",
    "f_same": "percent of memberships in the best match",
    "omega": "agreement on pairs, beyond chance",
    "jaccard": "pairs together in both, of those in either",
    "overlap_f1": "finding the vertices with several memberships",
    "coverage": "share of a community in its commonest class",
    "coverage_null": "the same with the classes shuffled",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `lpa-spark score` to its parser."""
    parser.usage = "%(prog)s GRAPH COVER [options]"
    parser.add_argument("graph", metavar="GRAPH", help="the graph: a file, a folder, a glob or table:NAME")
    parser.add_argument("cover", metavar="COVER", help="an output folder, or a file of communities")
    parser.add_argument("--truth", metavar="FILE", help="known communities, in any form that COVER may have")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    add_options(parser, "scores", ScoreOptions)
    add_options(parser, "input", ReadOptions)


def run(args: argparse.Namespace) -> None:
    """Score the cover, and print the scores as a table or as JSON."""
    names = [field.name for group in (ScoreOptions, ReadOptions) for field in dataclasses.fields(group)]
    options = {name: value for name, value in vars(args).items() if name in names}
    scores = score(args.graph, args.cover, args.truth, **options)
    print(to_json(scores).rstrip() if args.json else _describe(scores))


def _describe(scores: dict[str, Any]) -> str:
    """Return the scores as a table with their meanings, followed by the coverage of each bin of sizes."""
    numbers = {name: value for name, value in scores.items() if not isinstance(value, str | list)}
    rows = [(name, figure(value), _MEANINGS.get(name, "")) for name, value in numbers.items()]
    parts = [table(rows, (0, 2))]
    if "truth_treatment" in scores:
        parts.append(f"truth: {scores['truth_treatment']}")
    if bins := scores.get("coverage_by_size"):
        parts.append(table([list(bins[0]), *([figure(value) for value in row.values()] for row in bins)]))
    return "\n\n".join(parts)
