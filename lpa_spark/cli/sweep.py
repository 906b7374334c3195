"""Run COPRA over a range of v, or SLPA over a range of r, and keep the best cover in OUTPUT."""

import argparse
from typing import Any

from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.cli.arguments import add_options
from lpa_spark.cli.job import OutputOptions
from lpa_spark.cli.table import table
from lpa_spark.core.progress import log
from lpa_spark.formats.options import ReadOptions
from lpa_spark.results.result import unwrap
from lpa_spark.results.saving import publish
from lpa_spark.storage.files import LocalFileSystem, to_json
from lpa_spark.storage.output import Output
from lpa_spark.sweep import sweep
from lpa_spark.tools.sweep.options import SweepOptions

_NOT_OPTIONS = ("command", "quiet", "input", "output", "json", "overwrite", "report")
_FILES = ("input", "truth", "modes", "vertices")
_COLUMNS = ("qov", "eq", "nmi_lfk", "f1", "non_singleton_communities", "overlap", "rounds")
_COUNTS = ("non_singleton_communities", "rounds")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.usage = "%(prog)s INPUT OUTPUT [options]"
    parser.add_argument("input", metavar="INPUT", help="the graph, which must fit in memory")
    parser.add_argument("output", metavar="OUTPUT", help="a new folder")
    parser.add_argument("--json", action="store_true", help="print every score as JSON instead of a table")
    # The sweep's -v, which takes a range, replaces COPRA's.
    parser.conflict_handler = "resolve"
    defaults = {"max_rounds": "1000, and 100 for SLPA", "update": "sync, and waves for SLPA"}
    add_options(parser, "algorithm", CopraOptions, defaults=defaults)
    add_options(parser, "sweep", SweepOptions)
    add_options(parser, "input", ReadOptions)
    add_options(parser, "output", OutputOptions)


def run(args: argparse.Namespace) -> None:
    """Run the sweep, save its best cover, and print its scores."""
    values = vars(args)
    wanted, fs = OutputOptions.pick(values), LocalFileSystem()
    with Output(fs, args.output, wanted.overwrite, keep=map(values.get, _FILES)) as output:
        result = sweep(args.input, **{key: value for key, value in values.items() if key not in _NOT_OPTIONS})
        publish(fs, output, unwrap(result), wanted.renderer)
    log.info(f"wrote {args.output}")
    print(to_json(result.run["sweep"]).rstrip() if args.json else _describe(result.run))


def _describe(run: dict[str, Any]) -> str:
    """Return the sweep's scores as a table, followed by the value and seed that were chosen."""
    parameter, chosen, rows = (run["sweep"][key] for key in ("parameter", "chosen", "rows"))
    names = [name for name in _COLUMNS if name in rows[0]["mean"]]
    lines = [[parameter, "flooded", *(f"{name.removesuffix('_communities')} (sd)" for name in names)]]
    for row in rows:
        figures = [
            "{0:.{2}f} ({1:.{2}f})".format(row["mean"][name], row["sd"][name], 1 if name in _COUNTS else 3)
            for name in names
        ]
        lines.append([f"{row['value']:g}", f"{row['flooded']}/{row['runs']}", *figures])
    return f"{table(lines)}\n\nchosen: {parameter} = {chosen:g}, seed {run['seed']}"
