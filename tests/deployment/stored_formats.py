"""Makes the fixtures of a stored format: python -m tests.deployment.stored_formats FOLDER

Only what the folder lacks is made. A fixture stands for files on users' disks, so it is never made again:
a new format gets a new folder.
"""

import sys
from contextlib import chdir, suppress
from pathlib import Path
from unittest import mock

import networkx as nx

from lpa_spark.algorithms.detect import schedule
from lpa_spark.cli.main import main
from lpa_spark.engines.spark.checkpoints import Checkpoints

# Splitting comes after the rounds, and would take longer than they do.
OPTIONS = ["--seed", "1", "--max-rounds", "3", "--no-split"]
RUNS = {"copra": ["-v", "3"], "lpa": [], "slpa": [], "olpc": [], "detect": [], "detect-distributed": []}
STOPPED_AFTER = 2


class Stop(Exception):
    pass


def make_edges(file):
    edges = nx.to_pandas_edgelist(nx.relaxed_caveman_graph(5, 6, 0.2, seed=1))
    edges["weight"] = 1 + (edges["source"] + edges["target"]) % 3
    edges.assign(source="v" + edges["source"].astype(str), target="v" + edges["target"].astype(str)).to_csv(
        file, index=False
    )


def run(name, edges, output, *more):
    """A large graph's `detect` has a checkpoint of its own kind, which a small one is made to stand for."""
    algorithm, _, distributed = name.partition("-")
    with mock.patch.object(schedule, "SMALL_EDGES", 10 if distributed else schedule.SMALL_EDGES):
        return main([algorithm, edges, output, *OPTIONS, *RUNS[name], *more])


def make_checkpoint(algorithm, folder):
    save = Checkpoints.save

    def save_and_stop(*arguments):
        save(*arguments)
        raise Stop

    on_spark = [
        "--engine",
        "graphframes",
        "--checkpoint-dir",
        folder,
        "--checkpoint-every",
        str(STOPPED_AFTER),
    ]
    with mock.patch.object(Checkpoints, "save", save_and_stop), suppress(Stop):
        run(algorithm, "edges.csv", "unwritten", *on_spark)
    for clutter in [*Path(folder).rglob("*.crc"), *Path(folder).rglob("_SUCCESS")]:
        clutter.unlink()


def make_all():
    if not Path("edges.csv").exists():
        make_edges("edges.csv")
    if not Path("output").exists():
        main(["copra", "edges.csv", "output", "-v", "3", "--seed", "1"])
    for algorithm in RUNS:
        if not Path("checkpoints", algorithm).exists():
            make_checkpoint(algorithm, f"checkpoints/{algorithm}")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with chdir(sys.argv[1]):
        make_all()
