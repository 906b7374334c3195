"""This is the memory engine's round loop."""

import time

from lpa_spark.algorithms.in_memory import MemoryRule


def propagate(rule: MemoryRule) -> None:
    """Run rounds until the stop rule or the round cap ends them."""
    progress = rule.progress
    rule.begin()
    while progress.goes_on:
        began = time.perf_counter()
        outcome = rule.step(progress.rounds + 1)
        progress.record(outcome, time.perf_counter() - began)
