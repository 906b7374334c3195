"""Times lpa-spark beside its peers, and prints ratios as Markdown. Run it with nothing else running.

The peers of the memory suite come with `pip install -e '.[bench]'`.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean

from benchmarks import backends, cluster, suites, whole_jobs
from benchmarks.measure import Row

SUITES: dict[str, Callable[[suites.Bench], Iterator[Row]]] = {
    "large": whole_jobs.large,
    "real": whole_jobs.real,
    "first-minute": whole_jobs.first_minute,
    "cluster": cluster.cluster,
    "spark": backends.rounds,
    "default-job": backends.default_job,
    "memory": suites.memory,
    "memory-scale": partial(suites.scale, engine="memory"),
    "spark-scale": partial(suites.scale, engine="spark"),
    "shuffle": suites.shuffle,
}


def line(row: Row) -> str:
    ratios = row.ratios
    spread = f"{min(ratios):.3g}–{max(ratios):.3g}" if len(ratios) > 1 else ""
    peak = f"{row.peak / 1e6:,.0f}" if row.peak else ""
    cells = (
        row.what,
        f"{mean(row.ours):.3g}",
        row.against,
        f"{mean(row.baseline):.3g}",
        f"{mean(ratios):.3g}",
    )
    return f"| {' | '.join(cells)} | {spread} | {peak} |"


def plot(rows: list[Row], path: Path) -> None:
    """The seconds of a Spark round, ours and the built-in's."""
    from matplotlib.figure import Figure

    rounds = [row for row in rows if row.against == backends.PEER]
    figure = Figure(figsize=(7.5, 2.6), layout="constrained")
    axes = figure.subplots()
    colours = ["#8a8f98" if row.ours is row.baseline else "#2a6fb0" for row in rounds]
    bars = axes.barh([row.what for row in rounds], [mean(row.ours) for row in rounds], color=colours)
    axes.bar_label(bars, fmt="%.2f s", padding=4)
    axes.set(xlabel="seconds a round on Spark (shorter is better)", xmargin=0.15)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    networks = "com-dblp, cond-mat-2003-weighted, cnr-2000, dolphins, lesmis and pgp"
    parser.add_argument("networks", type=Path, help=f"a folder with {networks}, as NAME.tsv or NAME.tsv.gz")
    parser.add_argument("--before", type=Path, help="a checkout of another release, whose jobs are run too")
    parser.add_argument("--keep", type=Path, help="keep the generated graphs and the outputs in this folder")
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--repeats", type=int, default=5, help="runs of each contender that is repeated")
    parser.add_argument("--plot", type=Path, help="draw the Spark suite's rounds to this file")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(args.keep or scratch).resolve()
        folder.mkdir(exist_ok=True)
        bench = suites.Bench(
            args.networks.resolve(), folder, args.repeats, args.before and args.before.resolve()
        )
        for name in args.suites:
            print(f"\n### {name}\n\n| what | time | against | its time | ratio | spread | peak MB |")
            print("| --- | ---: | --- | ---: | ---: | ---: | ---: |")
            rows = []
            for row in SUITES[name](bench):
                rows.append(row)
                print(line(row), flush=True)
            if name == "spark" and args.plot:
                plot(rows, args.plot)


if __name__ == "__main__":
    main()
