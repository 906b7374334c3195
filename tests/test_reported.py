"""Inputs in the shapes that bug reports describe, from the folder `reported` of the reference data.

Its graphs.tsv and truths.tsv give the right values, and say where a refusal is right too.
"""

import csv
import importlib.util
import itertools
import re

import numpy as np
import pytest

import lpa_spark
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.errors import InputError
from lpa_spark.formats.options import ReadOptions

GRAPH_OBJECTS = (
    *("ends_in_index", "matrix_from_csv", "matrix_with_named_columns", "edge_index_frame"),
    *("decimal_beside_integer", "integers_floats_and_text", "some_edges_without_weight"),
    *("list_of_pairs", "array_of_pairs", "dense_matrix", "polars_frame", "igraph_graph"),
)
COVER_OBJECTS = ("cover_partition_first", "cover_node_table", "cover_mapping", "cover_membership_list")
ADVICE = re.compile(r"(?:--(?:format|skip-lines|columns|weight-column) [\w,]*\w ?)+")


@pytest.fixture(scope="module")
def folder(reference_data):
    if not (reference_data / "reported").is_dir():
        pytest.skip("the reference data has no folder of reported inputs")
    return reference_data / "reported"


@pytest.fixture(scope="module")
def objects(folder):
    spec = importlib.util.spec_from_file_location("reported_objects", folder / "objects.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(params=["memory", pytest.param("graphframes", marks=pytest.mark.platform)])
def engine(request):
    if request.param == "graphframes":
        request.getfixturevalue("spark")
    return request.param


def count(source, engine, **options):
    """Return the numbers of vertices and edges that an engine reads."""
    if engine == "memory":
        statistics = load_graph(source, ReadOptions(**options)).statistics
    else:
        from lpa_spark.engines.spark import load
        from lpa_spark.engines.spark.engine import find_session
        from lpa_spark.engines.spark.runtime.workspace import Workspace

        with Workspace(find_session(source)) as workspace:
            statistics = load.load_graph(workspace, source, ReadOptions(**options)).statistics
    return statistics.vertices, statistics.edges


def rows(path):
    with path.open() as table:
        return list(csv.DictReader(table, delimiter="\t"))


def follow_advice(path, engine, message, scratch):
    """Yield the counts after each step, or under each group of options, that a refusal advises."""
    if "transpose" in message:
        np.savetxt(scratch / "transposed.txt", np.loadtxt(path, int).T, "%d")
        yield count(scratch / "transposed.txt", engine)
    if "file of their own for --vertices" in message:
        header, *lines = path.read_text().splitlines(keepends=True)
        for name, has_no_ends in (("vertices.csv", True), ("edges.csv", False)):
            kept = (line for line in lines if line.rstrip().endswith(",") == has_no_ends)
            (scratch / name).write_text(header + "".join(kept))
        yield count(scratch / "edges.csv", engine, vertices=scratch / "vertices.csv")
    for advice in ADVICE.findall(message):
        words = advice.split()
        options = {
            flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)
        }
        try:
            yield count(path, engine, **options)
        except InputError:
            continue


def test_every_file_is_read_rightly_or_refused_with_advice_that_works(folder, engine, tmp_path):
    wrong = {}
    for row in rows(folder / "graphs.tsv"):
        path, expected = folder / row["file"], (int(row["vertices"]), int(row["edges"]))
        try:
            if (found := count(path, engine)) != expected:
                wrong[path.name] = found
        except InputError as refusal:
            if row["may_refuse"] != "yes" or expected not in follow_advice(
                path, engine, str(refusal), tmp_path
            ):
                wrong[path.name] = str(refusal)
    assert not wrong


@pytest.mark.parametrize("name", GRAPH_OBJECTS)
def test_every_object_is_read_rightly(objects, engine, name):
    if name in ("polars_frame", "igraph_graph"):
        pytest.importorskip(name.split("_")[0])
    expected = (20, 49) if name == "integers_floats_and_text" else (18, 48)
    assert count(getattr(objects, name)(), engine) == expected


def test_every_truth_gives_an_nmi_of_one(folder, objects, engine):
    for row in rows(folder / "truths.tsv"):
        scores = lpa_spark.score(
            folder / "groups.edges.csv", objects.GROUPS, folder / row["file"], engine=engine
        )
        assert scores["nmi_lfk"] == pytest.approx(1), row["file"]


@pytest.mark.parametrize("name", COVER_OBJECTS)
def test_every_cover_is_scored_and_can_start_a_run(objects, engine, name):
    edges, cover = objects.edge_frame(), getattr(objects, name)()
    scores = lpa_spark.score(edges, cover, engine=engine)
    assert (scores["communities"], scores["modularity"]) == (3, pytest.approx(0.60417, abs=1e-5))
    assert lpa_spark.lpa(edges, previous=cover, engine=engine, split=False).communities() == objects.GROUPS


def test_a_vertex_file_with_other_names_is_read_rightly_or_warned_of(folder, engine, caplog):
    found = count(folder / "plain.sif", engine, vertices=folder / "kg_entities.csv")
    assert found == (18, 48) or any(
        r.levelname == "WARNING" and "vertices" in r.message for r in caplog.records
    )


@pytest.mark.platform
def test_objects_in_spark(objects, spark, caplog):
    communities = lpa_spark.detect(objects.spark_binary_ids(spark)).communities()
    assert (len(communities), len(set(itertools.chain(*communities)))) == (3, 18)
    assert count(objects.spark_decimal_edges_long_vertices(spark), "graphframes") == (18, 48)
    caplog.clear()
    found = count(objects.spark_filtered_vertices(spark), "graphframes")
    assert found == (12, 31) or any(record.levelname == "WARNING" for record in caplog.records)
