"""Write one HTML page, which works offline, about an output folder or anyone else's cover."""

import argparse
import dataclasses
import os
from pathlib import Path

from lpa_spark.cli.arguments import add_options
from lpa_spark.core.progress import log
from lpa_spark.errors import InputError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.results.saving import REPORT_FILE, file_system
from lpa_spark.storage.files import is_local, join, local_path
from lpa_spark.tools.report.gather import gather, is_output


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.usage = "%(prog)s OUTPUT [options]"
    parser.add_argument("output", metavar="OUTPUT", help="an output folder, or any cover that score takes")
    parser.add_argument("--graph", metavar="GRAPH", help="the graph; by default the input of the run")
    default = f"OUTPUT/{REPORT_FILE}, or a cover's path plus .html"
    parser.add_argument("--html", metavar="FILE", help=f"the page (default: {default})")
    parser.add_argument("--png", metavar="FOLDER", help="also write each plot there as PNG")
    parser.add_argument("--svg", metavar="FOLDER", help="also write each plot there as SVG")
    add_options(parser, "input", ReadOptions)


def run(args: argparse.Namespace) -> None:
    """Write the page, and each plot as a file if that was asked for."""
    from lpa_spark.tools.report.page import page
    from lpa_spark.tools.report.plots import draw, image, possible_kinds

    given = vars(args).keys() & {field.name for field in dataclasses.fields(ReadOptions)}
    contents = gather(args.output, args.graph, {name: vars(args)[name] for name in given})
    beside = join(args.output, REPORT_FILE) if is_output(args.output) else f"{args.output.rstrip('/')}.html"
    path = args.html or beside
    _refuse_inputs(path, [args.output, args.graph, contents.run.get("input")])
    _write(path, page(contents).encode())
    folders = {name: folder for name in ("png", "svg") if (folder := vars(args)[name])}
    for kind in possible_kinds(contents) if folders else []:
        figure = draw(contents, kind)
        for file_format, folder in folders.items():
            _write(join(folder, f"{kind}.{file_format}"), image(figure, file_format))


def _refuse_inputs(path: str, inputs: list[str | None]) -> None:
    """Raise InputError if the page's path is one of the report's own inputs."""
    if any(os.path.realpath(path) == os.path.realpath(source) for source in inputs if source):
        raise InputError(f"--html {path} would replace what the report is about")


def _write(path: str, content: bytes) -> None:
    """Write a file to a local disk, or through Spark to any other file system."""
    if is_local(path):
        file = Path(local_path(path))
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
        except (IsADirectoryError, NotADirectoryError, FileExistsError, PermissionError) as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
    else:
        from lpa_spark.engines.spark.runtime.session import open_session

        with file_system(open_session()).create(path) as stream:
            stream.write(content)
    log.info(f"wrote {path}")
