"""Spark's reader is held to the memory engine's: the same edges, of the same type, or the same message."""

import bz2
import csv
import gzip
import random
from decimal import Decimal
from functools import reduce

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.spark.io.read import read_edges
from lpa_spark.engines.spark.io.read_rows import EDGE, IGNORED, ODD, text_rows
from lpa_spark.errors import InputError
from lpa_spark.formats import read as memory
from lpa_spark.formats.columns.choose import Columns
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.sniff.dialect import Dialect
from lpa_spark.formats.sniff.fields import Row, Splitter
from tests.formats.cases import READ, REFUSED
from tests.formats.reading import AWKWARD, as_csv, edges_of, long_list, save


def assert_same(spark, source, parallel=True, local=None, **options):
    options = ReadOptions(**options)
    expected = memory.read_edges(source if local is None else local, options)
    listed = read_edges(spark, source, options)
    edges = list(map(tuple, listed.edges.collect()))
    vertices = [] if listed.vertices is None else listed.vertices.collect()
    listed.release()
    names = expected.names.to_pylist()
    assert sorted(edges) == sorted(edges_of(expected))
    assert {row.id for row in vertices} | {end for edge in edges for end in edge[:2]} == set(names)
    if expected.modes is not None:
        assert sorted(map(tuple, vertices)) == sorted(zip(names, expected.modes, strict=True))
    assert listed.directed == expected.directed
    assert any("on the driver" in note for note in listed.notes) != parallel
    assert [note for note in listed.notes if "on the driver" not in note] == expected.notes


def assert_same_message(spark, path):
    messages = []
    for read in (memory.read_edges, lambda *arguments: read_edges(spark, *arguments)):
        with pytest.raises(InputError) as refusal:
            read(path, ReadOptions())
        messages.append(str(refusal.value))
    assert messages[0] == messages[1]


@pytest.mark.parametrize(
    "case",
    [
        "comments",
        "above 2^63",
        "title with a quote",
        "decimal commas",
        "NetworkX",
        "KONECT bipartite",
        "Matrix Market",
        "JSON Lines",
    ],
)
def test_edge_lists_are_read_in_parallel(spark, tmp_path, case):
    assert_same(spark, save(tmp_path, READ[case][0]))


@pytest.mark.parametrize("case", ["a line break in a name", "header that is also an edge"])
def test_what_spark_cannot_split_goes_through_the_driver(spark, tmp_path, case):
    assert_same(spark, save(tmp_path, READ[case][0]), parallel=False)


def test_a_code_page_that_shows_only_far_down(spark, tmp_path):
    assert_same(spark, save(tmp_path, (long_list() + "Zoë 1\n").encode("cp1252")), parallel=False)


@pytest.mark.parametrize("case", ["only a header", "Java's weight", "matrix cut short", "JSON cut short"])
def test_faults_give_the_same_message(spark, tmp_path, case):
    assert_same_message(spark, save(tmp_path, REFUSED[case][0]))


@pytest.mark.parametrize("codec", [gzip, bz2])
def test_an_archive_that_is_cut_short(spark, tmp_path, codec):
    packed = codec.compress(long_list(count=40_000).encode(), 1)
    assert_same_message(spark, save(tmp_path, packed[:-2000], "edges." + {gzip: "gz", bz2: "bz2"}[codec]))


def test_parts_with_awkward_names_and_headers_of_their_own(spark, tmp_path):
    generator, folder = random.Random(1), tmp_path / "a [1] b"
    values = [generator.random() * 10.0 ** generator.randint(-320, 300) for _ in AWKWARD]
    edges = list(zip(AWKWARD, reversed(AWKWARD), values, strict=True))
    first = as_csv([("src", "dst", "weight"), *edges], quoting=csv.QUOTE_ALL)
    save(folder, gzip.compress(first.encode("utf-8-sig")), "part-0.csv.gz")
    save(folder, "WEIGHT\tTO\tFROM\r1e-3\t1\t2\r", "part-1.csv")
    save(folder, "", "_SUCCESS")
    assert_same(spark, folder, vertices=save(tmp_path, "alone\n"))


def test_a_file_system_that_only_hadoop_knows(spark, tmp_path):
    """A mount table stands in for HDFS: Python cannot open its paths."""
    path = save(tmp_path, gzip.compress(READ["header"][0].encode()), "edges.csv.gz")
    setting = "fs.viewfs.mounttable.readtest.link./data"
    spark.conf.set(setting, tmp_path.as_uri())
    try:
        assert_same(spark, "viewfs://readtest/data/*.gz", local=path)
    finally:
        spark.conf.unset(setting)


def test_parquet(spark, tmp_path):
    huge = pa.array([1, 2**63], pa.uint64())
    table = pa.table({"weight": [Decimal("0.1"), Decimal(2)], "a.b": 2 * [0], "To": huge, "From": [1.0, 2.0]})
    pyarrow.parquet.write_table(table, tmp_path / "good.parquet")
    assert_same(spark, tmp_path / "good.parquet")
    pd.DataFrame({"src": [1, 2], "dst": [2, 3], "weight": [1, -1]}).to_parquet(tmp_path / "bad.parquet")
    assert_same_message(spark, tmp_path / "bad.parquet")


def test_frames_tables_and_graphs(spark):
    from graphframes import GraphFrame

    local = pd.DataFrame({"dst": ["2", "3"], "src": [1, 2], "weight": [0.5, 2]})
    frame = spark.createDataFrame(local).cache()
    frame.createOrReplaceTempView("read_test")
    assert_same(spark, "table:read_test", local=local)
    assert frame.storageLevel.useMemory
    frame.unpersist()
    graph = GraphFrame(spark.range(5), spark.range(2).selectExpr("id AS src", "id + 1 AS dst"))
    listed = read_edges(spark, graph, ReadOptions())
    assert (listed.vertices.count(), sorted(map(tuple, listed.edges.collect()))) == (5, [(0, 1), (1, 2)])
    listed.release()
    assert_same(spark, nx.davis_southern_women_graph())


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("1 src, 2 dst, -1 weight", r"edge \(1, 2\): the weight -1 is negative.*--unweighted"),
        ("1 src, 2 dst, double('nan') weight", "the weight is missing"),
        ("1 src, null dst", "name is missing"),
        ("array(1) src, 2 dst", "integers or text"),
    ],
)
def test_faults_in_a_frame(spark, columns, message):
    with pytest.raises(InputError, match=message):
        read_edges(spark, spark.sql(f"SELECT {columns}"), ReadOptions())


def by_definition(line, dialect):
    text = dialect.prepare(line)
    fields = None if text is None else dialect.splitter.split(text)
    if text is None or (fields is not None and not any(fields)):
        return IGNORED, None
    try:
        edge = fields and dialect.edge(Row(1, fields, text), "")
    except InputError:
        return ODD, None
    return (ODD, None) if fields is None else (EDGE if edge else IGNORED, edge)


def test_spark_takes_only_lines_that_it_reads_as_the_definition_does(spark):
    generator = random.Random(7)
    pieces = [*'aab7"#% ,,\t\t\xa0\\é', '""', '"a"', '"a, b"', " "]
    lines = {"".join(generator.choices(pieces, k=generator.randint(0, 7))) for _ in range(3000)}
    source = spark.createDataFrame(pd.DataFrame({"value": sorted(lines)})).withColumn("file", F.col("value"))
    dialects = [
        Dialect(Splitter(delimiter), Columns(), 2, 3, marked, header=("a", "b"))
        for delimiter, marked in [(",", "name"), ("\t", "unsure"), (" ", "comment")]
    ]
    # Each line stands in for the name of its file, and so comes back with its row.
    frames = [
        text_rows(source, dialect, []).withColumn("dialect", F.lit(i)) for i, dialect in enumerate(dialects)
    ]
    rows = reduce(DataFrame.union, frames).where(F.col("kind") != ODD).collect()
    assert sum(row.kind == EDGE for row in rows) > 400
    for row in rows:
        found = row.kind, (row.src, row.dst) if row.kind == EDGE else None
        assert found == by_definition(row.file, dialects[row.dialect]), (row.file, row.dialect)


def test_a_symmetric_general_matrix_gives_each_edge_once(spark, tmp_path):
    text = "%%MatrixMarket matrix coordinate real general\n10 10 2\n10 2 4\n2 10 4\n"
    assert_same(spark, save(tmp_path, text))


def test_json_lines_without_some_weights_go_through_the_driver(spark, tmp_path):
    text = '{"source": 1, "target": 2, "weight": 5}\n{"source": 2, "target": 3}\n'
    assert_same(spark, save(tmp_path, text), parallel=False)
