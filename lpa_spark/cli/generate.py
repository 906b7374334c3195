"""Make an LFR benchmark graph. OUTPUT gets edges.tsv, the planted truth.txt, and options.json."""

import argparse
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from lpa_spark.cli.arguments import add_options
from lpa_spark.core.progress import log
from lpa_spark.errors import InputError
from lpa_spark.formats.covers.lines import community_line
from lpa_spark.generate import Benchmark, lfr
from lpa_spark.storage.files import is_local, local_path, to_json
from lpa_spark.tools.generate.options import LfrOptions
from lpa_spark.version import __version__

_EDGES, _TRUTH, _OPTIONS = _FILES = ("edges.tsv", "truth.txt", "options.json")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `lpa-spark generate` to its parser."""
    parser.usage = "%(prog)s OUTPUT [options]"
    parser.add_argument("output", metavar="OUTPUT", help="a folder on a local disk")
    parser.add_argument("--overwrite", action="store_true", help="replace the files if OUTPUT has them")
    add_options(parser, "graph", LfrOptions)


def run(args: argparse.Namespace) -> None:
    """Generate the graph, and write its three files into the output folder."""
    options = LfrOptions.pick(vars(args)).as_json()
    folder = _checked_folder(args.output, args.overwrite)
    benchmark = lfr(**options)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # A file cut short would pass for a smaller graph, so each appears only when all are whole.
        with tempfile.TemporaryDirectory(dir=folder, prefix=".") as staging:
            _write(Path(staging), benchmark)
            Path(staging, _OPTIONS).write_text(to_json(options | {"version": __version__}))
            for name in _FILES:
                Path(staging, name).replace(folder / name)
    except (PermissionError, NotADirectoryError, IsADirectoryError) as error:
        raise InputError(f"cannot write {args.output}: {error.strerror}") from None
    log.info(f"wrote {folder / _EDGES} and {folder / _TRUTH}")


def _checked_folder(output: str, overwrite: bool) -> Path:
    """Return the output folder, after checking that it is local and that nothing in it would be lost."""
    if not output or not is_local(output):
        raise InputError(f"OUTPUT must be a folder on a local disk, not {output!r}")
    folder = Path(local_path(output))
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{output} exists and is not a folder")
    for name in _FILES:
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder / name} already exists. Pass --overwrite to replace it")
    return folder


def _write(folder: Path, benchmark: Benchmark) -> None:
    """Write the edges and the planted communities into a folder."""
    with (folder / _EDGES).open("wb") as file:
        # Arrow would put the header in quotes.
        file.write("\t".join(benchmark.edges.columns).encode() + b"\n")
        layout = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
        pyarrow.csv.write_csv(pa.Table.from_pandas(benchmark.edges), file, layout)
    with (folder / _TRUTH).open("w", newline="\n") as lines:
        for _, members in benchmark.truth.groupby("community")["vertex"]:
            lines.write(community_line(list(map(str, members.tolist()))) + "\n")
