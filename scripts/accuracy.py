"""Print the accuracy tables of docs/reference/accuracy.md, with Infomap and Leiden run beside `detect`.

    pip install ".[bench]"
    python scripts/accuracy.py DATA [real] [lfr] [hubs] [classic] [qov]

DATA is the folder of reference data that CONTRIBUTING.md describes. With no table named, all are printed.
"""

import argparse
import logging
import random
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import lpa_spark
from lpa_spark.generate import lfr

Cover = list[list[str]]
Method = Callable[[pd.DataFrame, int], Cover]

SEEDS = (0, 1)
HELD_OUT = {"amazon-clare", "cora-full", "eu-core", "fb-414", "fb100-amherst", "polblogs", "yeast-collins"}
"""No constant of `detect` was chosen with these networks in view."""
CLASSIC = ("karate", "dolphins", "polbooks", "football", "com-dblp")
QOV = (
    *("karate", "dolphins", "lesmis", "polbooks", "football", "jazz", "netscience", "celegans", "email"),
    *("protein-protein", "pgp", "word-association", "cond-mat-2003"),
)
FEWEST_MEMBERS = 3
"""The plain score does not count found communities with fewer members."""


def detect(edges: pd.DataFrame, seed: int) -> Cover:
    return lpa_spark.detect(edges, seed=seed).communities()


def infomap(edges: pd.DataFrame, seed: int) -> Cover:
    """Return the modules of one two-level run of Infomap, whose seeds start at 1."""
    from infomap import Infomap

    names, pairs, weights = number_vertices(edges)
    search = Infomap(two_level=True, silent=True, seed=seed + 1)
    search.add_links((a, b, weight) for (a, b), weight in zip(pairs, weights, strict=True))
    modules = search.run().modules()
    return group(names, [modules[vertex] for vertex in range(len(names))])


def leiden(edges: pd.DataFrame, seed: int) -> Cover:
    """Return the communities of three iterations of igraph's Leiden method on modularity."""
    import igraph

    names, pairs, weights = number_vertices(edges)
    igraph.set_random_number_generator(random.Random(seed))
    found = igraph.Graph(edges=pairs).community_leiden("modularity", weights=weights, n_iterations=3)
    return group(names, found.membership)


METHODS: dict[str, Method] = {"`detect`": detect, "Infomap": infomap, "Leiden": leiden}


def number_vertices(edges: pd.DataFrame) -> tuple[pd.Index, list[list[int]], list[float]]:
    """Return the vertices' names, the edges as pairs of positions among them, and the weights."""
    ends, names = pd.factorize(pd.concat([edges["src"], edges["dst"]]))
    weights = edges["weight"].tolist() if "weight" in edges else [1.0] * len(edges)
    return names, ends.reshape(2, -1).T.tolist(), weights


def group(names: pd.Index, parts: list[int]) -> Cover:
    return [list(members) for members in names.groupby(np.array(parts)).values()]


def read_edges(folder: Path, name: str) -> pd.DataFrame:
    path = folder / f"{name}.tsv"
    edges = pd.read_csv(
        path if path.exists() else f"{path}.gz", sep="\t", header=None, dtype={0: str, 1: str}
    )
    return edges.set_axis(["src", "dst", "weight"][: edges.shape[1]], axis="columns")


def read_truth(folder: Path, name: str) -> Cover:
    return [line.split() for line in (folder / f"{name}.truth").read_text().splitlines() if line.strip()]


def match_f1(found: Cover, truth: Cover) -> tuple[float, float]:
    """Return the plain and the sized best-match F1, on the vertices that the truth places."""
    placed = {vertex: number for number, vertex in enumerate({v for members in truth for v in members})}
    ours, theirs = (incidence(cover, placed) for cover in (found, truth))
    our_sizes, their_sizes, shared = ours.sum(axis=1), theirs.sum(axis=1), (ours @ theirs.T).tocoo()
    f1 = 2 * shared.data / (our_sizes[shared.row] + their_sizes[shared.col])
    our_best, their_best = np.zeros(len(our_sizes)), np.zeros(len(their_sizes))
    np.maximum.at(our_best, shared.row, f1)
    np.maximum.at(their_best, shared.col, f1)
    counted = our_best[our_sizes >= FEWEST_MEMBERS]
    plain = counted.sum() / max(len(counted), 1) + their_best.mean()
    sized = our_best @ our_sizes / our_sizes.sum() + their_best @ their_sizes / their_sizes.sum()
    return plain / 2, sized / 2


def incidence(cover: Cover, placed: dict[str, int]) -> sparse.csr_array:
    """Return a row for each distinct community that is left when a cover is cut down to these vertices."""
    kept = {frozenset(placed[v] for v in members if v in placed) for members in cover} - {frozenset()}
    starts = np.cumsum([0, *map(len, kept)])
    members = [vertex for community in kept for vertex in community]
    return sparse.csr_array((np.ones(len(members)), members, starts), shape=(len(kept), len(placed)))


def nmi(found: Cover, truth: Cover) -> float:
    return float(lpa_spark.score(None, found, truth, omega=False)["nmi_lfk"])


def real_table(data: Path) -> pd.DataFrame:
    """Return each method's scores as means over SEEDS, and the sized F1 between the covers of those seeds."""
    folder, rows = data / "real", {}
    for name in sorted(path.stem for path in folder.glob("*.truth")):
        edges, truth = read_edges(folder, name), read_truth(folder, name)
        covers = {title: [method(edges, seed) for seed in SEEDS] for title, method in METHODS.items()}
        scores = {
            title: np.mean([match_f1(c, truth) for c in found], axis=0) for title, found in covers.items()
        }
        rows[name + " (held out)" * (name in HELD_OUT)] = {
            **{f"plain: {title}": score[0] for title, score in scores.items()},
            **{f"sized: {title}": score[1] for title, score in scores.items()},
            **{f"seeds agree: {title}": match_f1(*found)[1] for title, found in covers.items()},
        }
    table = pd.DataFrame(rows).T
    held_out = table.index.str.endswith("(held out)")
    parts = {"mean, tuned on": table[~held_out], "mean, held out": table[held_out], "mean of all": table}
    return pd.concat([table, pd.DataFrame({title: part.mean() for title, part in parts.items()}).T])


def lfr_table(data: Path) -> pd.DataFrame:
    """Return the NMI on the graphs for which the COPRA and SLPA authors' programs have recorded scores."""
    folder = data / "lfr"
    peers = pd.read_csv(folder / "peers.tsv", sep="\t", index_col="graph")
    rows = {}
    for name in peers.index:
        edges, truth = read_edges(folder, name), read_truth(folder, name)
        rows[name] = {title: nmi(method(edges, SEEDS[0]), truth) for title, method in METHODS.items()}
    table = pd.DataFrame(rows).T
    table["tuned peer"] = peers[["copra_nmi", "ganxis_nmi"]].max(axis="columns")
    table.loc["mean"] = table.mean()
    return table


def hubs_table(data: Path) -> pd.DataFrame:
    """Return `detect`'s scores on a generated graph with hubs and uneven communities. It needs no data."""
    edges, truth = lfr(n=200_000, k=20, maxk=2000, mu=0.3, minc=20, maxc=3000, on=20_000, om=2, seed=1)
    scores = lpa_spark.score(None, lpa_spark.detect(edges), truth, omega=False)
    return pd.DataFrame({name: {"hubs": scores[name]} for name in ("nmi_lfk", "overlap_precision")})


def classic_table(data: Path) -> pd.DataFrame:
    """Return the best-match F1 of `lpa-spark score`, which counts every vertex and every community."""
    folder, rows = data / "networks", {}
    for name in CLASSIC:
        edges, truth = read_edges(folder, name), read_truth(folder, name)
        covers = {title: method(edges, SEEDS[0]) for title, method in METHODS.items()}
        rows[name] = {
            t: lpa_spark.score(None, found, truth, omega=False)["f1"] for t, found in covers.items()
        }
    return pd.DataFrame(rows).T


def qov_table(data: Path) -> pd.DataFrame:
    graphs = {name: read_edges(data / "networks", name) for name in QOV}
    scores = {
        n: lpa_spark.score(edges, lpa_spark.detect(edges, optimise="qov")) for n, edges in graphs.items()
    }
    return pd.DataFrame({"Qov": {name: score["qov"] for name, score in scores.items()}})


def markdown(table: pd.DataFrame) -> Iterator[str]:
    yield f"| graph | {' | '.join(table.columns)} |"
    yield "| --- |" + " ---: |" * len(table.columns)
    for name, row in table.iterrows():
        yield f"| {name} | {' | '.join(f'{value:.3f}' for value in row)} |"


TABLES = {
    "real": real_table,
    "lfr": lfr_table,
    "hubs": hubs_table,
    "classic": classic_table,
    "qov": qov_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {min(unknown)}: choose from {', '.join(TABLES)}")
    logging.disable(logging.WARNING)
    for name in arguments.tables or TABLES:
        print(f"\n## {name}\n", *markdown(TABLES[name](arguments.data)), sep="\n", flush=True)


if __name__ == "__main__":
    main()
