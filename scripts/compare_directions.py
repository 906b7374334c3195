"""Print the table of docs/reference/direction.md, which sets directed runs beside undirected ones.

Its argument is a folder that has NAME.arcs.tsv and the known groups, NAME.truth, for each network.
"""

import logging
import sys
from pathlib import Path
from statistics import mean

import pandas as pd

import lpa_spark

ALGORITHMS = {"COPRA": "copra", "LPA": "lpa", "SLPA": "slpa", "OLPC": "olpc"}
SEEDS = range(10)


def describe_runs(arcs: pd.DataFrame, truth: list[list[str]], algorithm: str, direction: str | None) -> str:
    """Return the mean NMI and directed modularity of an algorithm's runs at its defaults."""
    results = (getattr(lpa_spark, algorithm)(arcs, directed=direction, seed=seed) for seed in SEEDS)
    scores = [
        lpa_spark.score(arcs, result, truth, directed="along", common_vertices=True, omega=False)
        for result in results
    ]
    return " / ".join(
        f"{mean(run[name] for run in scores):z.2f}" for name in ("nmi_max", "directed_modularity")
    )


def main(folder: Path) -> None:
    logging.disable(logging.WARNING)
    print("| network | algorithm | undirected | along | against |\n| --- | --- | ---: | ---: | ---: |")
    for file in sorted(folder.glob("*.arcs.tsv")):
        name = file.name.removesuffix(".arcs.tsv")
        arcs = pd.read_csv(file, sep="\t", names=["src", "dst"])
        truth = [line.split() for line in (folder / f"{name}.truth").read_text().splitlines()]
        for title, algorithm in ALGORITHMS.items():
            cells = [describe_runs(arcs, truth, algorithm, way) for way in (None, "along", "against")]
            print(f"| {name} | {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
