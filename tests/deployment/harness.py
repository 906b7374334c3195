"""This is one small job, which the tests run in every way that it can be deployed."""

import json
import re
from pathlib import Path

import networkx as nx
import pandas as pd

from lpa_spark.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
DOOMED_JOB = Path(__file__).with_name("doomed_job.py")
ON_EXECUTORS = "--broadcast-limit", 70
"""This is less than the small job's edges and memberships, so that the executors read and write them."""


class SmallJob:
    rounds = 4

    def __init__(self, folder):
        self.edges, self.unbroken = folder / "edges.csv", folder / "unbroken"
        edges = nx.to_pandas_edgelist(nx.les_miserables_graph())
        edges.to_csv(self.edges, index=False)

    def arguments(self, output, *more):
        return [*map(str, (self.edges, output, "-v", 3, "--seed", 1, "--max-rounds", self.rounds, *more))]

    def run_here(self, output, *more):
        assert main(["copra", *self.arguments(output, "--engine", "graphframes", *more)]) == 0

    def assert_same_cover(self, output, falls_back=False):
        """Compare an output with the unbroken run's. A job in another process must keep to its plan too."""
        plan = json.loads((output / "run.json").read_text())["plan"]
        assert bool(plan["fallback"]) == falls_back, plan
        both = (self.unbroken, output)
        pd.testing.assert_frame_equal(
            *(pd.read_parquet(folder / "memberships.parquet") for folder in both), check_exact=True
        )
        assert len({(folder / "communities.txt").read_bytes() for folder in both}) == 1


def logged_rounds(log):
    return [int(number) for number in re.findall(r"^round (\d+):", log, re.MULTILINE)]
