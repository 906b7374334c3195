"""This command runs one of the algorithms from INPUT to OUTPUT."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from lpa_spark.algorithms.registry import ALGORITHMS
from lpa_spark.cli.arguments import add_options
from lpa_spark.cli.jobfile import read_job_file
from lpa_spark.core.options import Options, option
from lpa_spark.core.progress import log
from lpa_spark.errors import InputError
from lpa_spark.formats.export import ExportOptions
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.read import TABLE_PREFIX
from lpa_spark.planning.job import Job, RunOptions, keeps_paths_local
from lpa_spark.planning.plan import Plan, plan_engine
from lpa_spark.results.description import describe_run
from lpa_spark.results.result import Result, unwrap
from lpa_spark.results.saving import Renderer, file_system, stage
from lpa_spark.running.pipeline import find_communities
from lpa_spark.storage.files import file_uri, is_local, join
from lpa_spark.storage.output import Output

_NOT_OPTIONS = ("command", "quiet", "job", "job_file", "default_engine")


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Options):
    """These options say what happens in the output folder."""

    overwrite: bool = option(False, "replace OUTPUT if it holds an earlier result", kind=bool)
    report: bool = option(False, "also write report.html", kind=bool)

    @property
    def renderer(self) -> Renderer | None:
        """Return the function that makes report.html, if one is wanted."""
        if not self.report:
            return None
        from lpa_spark.tools.report.gather import gather
        from lpa_spark.tools.report.page import page

        return lambda data: page(gather(data, None, {}))


def configure(parser: argparse.ArgumentParser, name: str, engine: str) -> None:
    """Add the arguments of the algorithm `name`, whose default engine is `engine`."""
    parser.usage = "%(prog)s INPUT OUTPUT [options]"
    paths = {"input": "the graph: a file, a folder, a glob or table:NAME", "output": "a new folder"}
    for path, text in paths.items():
        parser.add_argument(path, metavar=path.upper(), nargs="?", default=argparse.SUPPRESS, help=text)
    parser.add_argument("--job-file", metavar="FILE", help="a TOML file of options; flags override it")
    add_options(parser, "algorithm", ALGORITHMS[name])
    add_options(parser, "input", ReadOptions)
    add_options(parser, "output", OutputOptions, ExportOptions)
    add_options(parser, "engine", RunOptions, defaults={"engine": engine})
    parser.set_defaults(job=name, default_engine=engine)


def run(args: argparse.Namespace) -> None:
    """Reserve OUTPUT, find the communities, and publish them there."""
    values = _values(args)
    if "input" not in values or "output" not in values:
        raise InputError("INPUT and OUTPUT are needed; see --help")
    source, target = str(values.pop("input")), str(values.pop("output"))
    job = Job.of(args.job, values, also=(OutputOptions, ExportOptions))
    wanted, exports = OutputOptions.pick(values), ExportOptions.pick(values)
    spark_needed_for = _spark_needed_for(target, exports)
    if spark_needed_for and job.run.engine == "memory":
        raise InputError(f"{spark_needed_for}, which needs --engine graphframes")
    plan = plan_engine(source, job, spark_needed_for)
    graph_exports = [kind for kind in exports.export if kind != "csv"]
    if wanted.report:
        graph_exports.append("report")
    with ExitStack() as stack:
        spark = None
        if plan.engine == "graphframes":
            from lpa_spark.engines.spark.io import export
            from lpa_spark.engines.spark.recovery import with_recovery
            from lpa_spark.engines.spark.runtime import session
            from lpa_spark.engines.spark.runtime.failures import spark_failures
            from lpa_spark.engines.spark.runtime.signals import unwinding_on_signals

            stack.enter_context(spark_failures())
            spark = session.open_session(tables=bool(exports.table) or source.startswith(TABLE_PREFIX))
            stack.enter_context(unwinding_on_signals(spark))
            if exports.table:
                export.check_catalog_lasts(spark, exports.table)
                export.check_table(spark, exports.table, wanted.overwrite)
        fs = file_system(spark)
        place, *needed = target, *_needed_paths(source, job)
        if spark and keeps_paths_local(job.run.engine, source):
            place, *needed = map(file_uri, (place, *needed))
        output = stack.enter_context(Output(fs, place, wanted.overwrite, keep=needed))

        def find_and_stage(job: Job, plan: Plan) -> tuple[list[Result], Callable[[], None]]:
            results, finish = find_communities(source, job, plan, graph_exports=graph_exports)
            for name in fs.list(output.staging):  # An earlier attempt may have written a part.
                fs.delete(join(output.staging, name))
            stage(fs, output, [unwrap(result) for result in results], exports.export, wanted.renderer)
            if exports.table:
                export.write_table(unwrap(results[0]).memberships, exports.table, wanted.overwrite)
            return results, finish

        # The executors keep the result until it is written, and may be lost with it.
        results, finish = with_recovery(find_and_stage, job, plan) if spark else find_and_stage(job, plan)
        # OUTPUT changes last, so that it stays as it was if anything else fails.
        output.publish(results[0].run)
        finish()
    log.info(f"wrote {target}")
    if not args.quiet:
        print("\n".join(describe_run(result.run) for result in results))


def _values(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options of the job file, overridden by those of the command line."""
    groups = ALGORITHMS[args.job], ReadOptions, RunOptions, OutputOptions, ExportOptions
    flags = {key: value for key, value in vars(args).items() if key not in _NOT_OPTIONS}
    return (
        {"engine": args.default_engine}
        | (read_job_file(args.job_file, groups) if args.job_file else {})
        | flags
    )


def _spark_needed_for(target: str, exports: ExportOptions) -> str | None:
    """Return why only Spark can write the result, or None if either engine can."""
    if exports.table:
        return "the result goes to a table"
    return None if is_local(target) else "the output is not on a local disk"


def _needed_paths(source: str, job: Job) -> list[str]:
    """Return the paths that a rerun would read, which must not be replaced along with OUTPUT."""
    files = [getattr(job.algorithm, "seeds", None), getattr(job.algorithm, "modes", None), job.read.vertices]
    return [path for path in (source, job.run.checkpoint_dir, *files) if isinstance(path, str)]
