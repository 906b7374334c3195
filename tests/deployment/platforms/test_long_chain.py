import json

import pytest


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
def test_one_community_along_a_long_chain_is_split_on_a_small_driver(lpa_spark, tmp_path, way):
    length = 100_000
    (tmp_path / "chain.txt").write_text("".join(f"{v} {v + 1}\n" for v in range(1, length)))
    (tmp_path / "seeds.txt").write_text("".join(f"{v} same\n" for v in range(1, length + 1)))
    options = "--seeds", "seeds.txt", "--broadcast-limit", 0, "--engine", "graphframes", "--spark-rounds", way
    lpa_spark("lpa", "chain.txt", "out", *options, SPARK_DRIVER_MEMORY="2g")
    run = json.loads((tmp_path / "out" / "run.json").read_text())
    assert (run["communities"], run["largest_community"]) == (1, length)
