"""Reproduce the papers' tables, and print paper and product side by side as Markdown.

NETWORKS is a folder of edge lists named as in docs/reference/papers.md, such as pgp.tsv.gz. A network
that is not there is left out. Runs use the seeds 0, 1, 2 and so on, and ignore weights, as the papers do.
"""

import argparse
import itertools
import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import lpa_spark
from lpa_spark.core.graph import Graph
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.formats.options import ReadOptions

Row = dict[str, str]

# network: v, Qov, its standard deviation, non-singleton communities, overlap, rounds
COPRA = {
    "netscience": (5, 0.812, 0.026, 33.2, 1.193, 24.3),
    "jazz": (2, 0.716, 0.052, 2.8, 1.004, 9.0),
    "email": (2, 0.506, 0.237, 8.5, 1.024, 35.7),
    "protein-protein": (5, 0.552, 0.066, 135.6, 1.176, 56.2),
    "pgp": (11, 0.788, 0.017, 258.7, 1.186, 249.6),
    "cond-mat-2003": (1, 0.675, 0.057, 1788.0, 1.000, 331.4),
}
# v: Qov and its standard deviation, for the women and for the events
SOUTHERN_WOMEN = {
    1: ((0.278, 0.164), (0.386, 0.222)),
    2: ((0.313, 0.146), (0.429, 0.198)),
    3: ((0.286, 0.176), (0.384, 0.237)),
    4: ((0.174, 0.194), (0.228, 0.255)),
}
# network: Qov at v = 2
COPRA_CD = {"karate": 0.745, "dolphins": 0.759, "polbooks": 0.815, "football": 0.661}
RC_COPRA = {"karate": 0.703, "dolphins": 0.761, "polbooks": 0.830, "football": 0.668}
# network: r, Qov, its standard deviation
SLPA = {
    "karate": (0.33, 0.65, 0.21),
    "dolphins": (0.45, 0.76, 0.03),
    "lesmis": (0.45, 0.78, 0.03),
    "polbooks": (0.45, 0.83, 0.01),
    "football": (0.45, 0.70, 0.01),
    "jazz": (0.45, 0.70, 0.09),
    "netscience": (0.45, 0.85, 0.01),
    "celegans": (0.35, 0.31, 0.22),
    "email": (0.45, 0.64, 0.03),
    "pgp": (0.45, 0.82, 0.01),
}
# network: EQ
OLPC = {"karate": 0.354, "dolphins": 0.504, "lesmis": 0.422, "polbooks": 0.464, "email": 0.306, "pgp": 0.696}

ALLOWANCE = 0.01
"""Some papers round their figures to this, and none fixes every detail of its method."""
AGGREGATED = ("pgp", "cond-mat-2003")
SOLUTIONS = 5
PAPERS_RUNS = 100
BIPARTITE_RUNS_FACTOR = 10
"""Gregory ran Southern Women 1000 times."""


@dataclass(frozen=True)
class Bench:
    """Finds the networks in a folder, and runs an algorithm on them many times."""

    folder: Path
    runs: int = PAPERS_RUNS

    def graphs(self, names: Iterable[str]) -> Iterator[tuple[str, Graph]]:
        """Yield each of the named networks that is in the folder, without its weights."""
        for name in names:
            paths = sorted(self.folder.glob(f"{name}.tsv*"))
            if paths:
                yield name, load_graph(paths[0], ReadOptions(weighted=False))
            else:
                print(f"{name}.tsv is not in {self.folder}, so it is left out", file=sys.stderr)

    def sample(self, algorithm: Callable[..., Any], graph: Graph, **options: Any) -> dict[str, np.ndarray]:
        """Return each score, and the number of rounds, of every run."""
        results = (algorithm(graph, seed=seed, **options) for seed in range(self.runs))
        runs = [lpa_spark.score(graph, result) | {"rounds": result.run["rounds"]} for result in results]
        return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def compare(score: str, paper: float, paper_sd: float | None, ours: np.ndarray) -> Row:
    """Return the paper's mean beside ours, and whether ours meets it, is lower or is higher.

    It is met if the two differ by at most three standard errors plus `ALLOWANCE`, in either direction. The
    standard error comes from the paper's standard deviation, or from ours if the paper gives none.
    """
    error = (ours.std(ddof=1) if paper_sd is None else paper_sd) / math.sqrt(len(ours))
    gap = ours.mean() - paper
    return {
        f"{score}, paper": f"{paper:.3f}" + ("" if paper_sd is None else f" ({paper_sd:.3f})"),
        f"{score}, here": mean_and_sd(ours),
        "met": "yes" if abs(gap) <= 3 * error + ALLOWANCE else "no, higher" if gap > 0 else "no, lower",
    }


def mean_and_sd(values: np.ndarray) -> str:
    return f"{values.mean():.3f} ({values.std(ddof=1):.3f})"


def copra(bench: Bench) -> Iterator[Row]:
    """Yield the rows of Gregory's table 1."""
    for name, graph in bench.graphs(COPRA):
        v, qov, sd, communities, overlap, rounds = COPRA[name]
        ours = bench.sample(lpa_spark.copra, graph, v=v)
        yield {
            "network": name,
            "v": str(v),
            **compare("Qov", qov, sd, ours["qov"]),
            "rounds, paper / here": f"{rounds:.1f} / {ours['rounds'].mean():.1f}",
            "communities": f"{communities:.1f} / {ours['non_singleton_communities'].mean():.1f}",
            "overlap": f"{overlap:.3f} / {ours['overlap'].mean():.3f}",
        }


def random_graph(bench: Bench) -> Iterator[Row]:
    """Yield how often COPRA finds a dense random graph to be one community, as Gregory says it does."""
    graph = load_graph(nx.gnm_random_graph(1000, 20_000, seed=0))
    for v in (1, 2, 4, 8):
        single = np.count_nonzero(bench.sample(lpa_spark.copra, graph, v=v)["communities"] == 1)
        yield {"v": str(v), "runs with one community": f"{single} of {bench.runs}"}


def southern_women(bench: Bench) -> Iterator[Row]:
    """Yield the rows of Gregory's table 3, for bipartite COPRA."""
    for _, graph in bench.graphs(["southern-women"]):
        whole = nx.from_pandas_edgelist(graph.edge_frame(), "src", "dst")
        modes = sorted(nx.bipartite.sets(whole), key=len, reverse=True)
        projections = [load_graph(nx.bipartite.projected_graph(whole, mode)) for mode in modes]
        seeds = range(BIPARTITE_RUNS_FACTOR * bench.runs)
        for v, papers in SOUTHERN_WOMEN.items():
            covers = [lpa_spark.copra(graph, v=v, bipartite=True, seed=seed).communities() for seed in seeds]
            for name, projection, (qov, sd) in zip(("women", "events"), projections, papers, strict=True):
                # The other mode's vertices are not in the projection, so the score leaves them out.
                ours = np.array([lpa_spark.score(projection, cover)["qov"] for cover in covers])
                yield {"v": str(v), "mode": name} | compare("Qov", qov, sd, ours)


def copra_cd(bench: Bench) -> Iterator[Row]:
    """Yield COPRA-CD's rows of table 2 of the COPRA-CD paper."""
    for name, graph in bench.graphs(COPRA_CD):
        ours = bench.sample(lpa_spark.copra, graph, v=2, ties="connecting-degree")["qov"]
        yield {"network": name} | compare("Qov", COPRA_CD[name], None, ours)


def rc_copra(bench: Bench) -> Iterator[Row]:
    """Yield RC-COPRA's rows of table 2 of the COPRA-CD paper."""
    for name, graph in bench.graphs(RC_COPRA):
        ours, paper = bench.sample(lpa_spark.copra, graph, v=2, start="rough-cores")["qov"], RC_COPRA[name]
        yield {"network": name} | compare("Qov", paper, None, ours)


def slpa(bench: Bench) -> Iterator[Row]:
    """Yield the rows of table I of the SLPA paper."""
    for name, graph in bench.graphs(SLPA):
        r, qov, sd = SLPA[name]
        ours = bench.sample(lpa_spark.slpa, graph, threshold=r)["qov"]
        yield {"network": name, "r": str(r)} | compare("Qov", qov, sd, ours)


def olpc(bench: Bench) -> Iterator[Row]:
    """Yield the rows of table 3 of the OLPC paper."""
    for name, graph in bench.graphs(OLPC):
        ours, paper = bench.sample(lpa_spark.olpc, graph)["eq"], OLPC[name]
        yield {"network": name} | compare("EQ", paper, None, ours)


def aggregates(bench: Bench) -> Iterator[Row]:
    """Yield how well LPA's single solutions agree with each other, and how well its aggregates do."""
    for name, graph in bench.graphs(AGGREGATED):
        single, joint = (agreement(graph, size, min(bench.runs, 10)) for size in (1, SOLUTIONS))
        figures = {"single solutions": mean_and_sd(single), f"aggregates of {SOLUTIONS}": mean_and_sd(joint)}
        yield {"network": name} | figures


def agreement(graph: Graph, aggregate: int, runs: int) -> np.ndarray:
    """Return Jaccard's index of every pair of LPA's runs."""
    results = [lpa_spark.lpa(graph, aggregate=aggregate, seed=seed) for seed in range(runs)]
    return np.array([lpa_spark.score(None, a, b)["jaccard"] for a, b in itertools.combinations(results, 2)])


TABLES = {
    table.__name__.replace("_", "-"): table
    for table in (copra, random_graph, southern_women, copra_cd, rc_copra, slpa, olpc, aggregates)
}


def markdown(rows: Sequence[Row]) -> str:
    """Return the rows as a Markdown table."""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", metavar="NETWORKS", type=Path)
    parser.add_argument("--runs", type=int, default=PAPERS_RUNS, help="runs per row (default: %(default)s)")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES), help="by default all")
    args = parser.parse_args(argv)
    if not args.networks.is_dir():
        parser.error(f"{args.networks} is not a folder")
    if args.runs < 3:
        parser.error("--runs must be at least 3")
    for name in args.tables:
        if rows := list(TABLES[name](Bench(args.networks, args.runs))):
            print(f"## {name}\n\n{markdown(rows)}\n", flush=True)


if __name__ == "__main__":
    # Many runs end in a giant community, as they do in the papers, and each would say so.
    logging.getLogger("lpa_spark").setLevel(logging.ERROR)
    main()
