from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from lpa_spark.errors import InputError
from lpa_spark.formats.edges import names
from lpa_spark.formats.edges.weights import parse_weights
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.read import read_edges
from tests.formats.reading import edges_of, weights


def edges(source, **options):
    return edges_of(read_edges(source, ReadOptions(**options)))


@pytest.mark.parametrize("kind", ["parquet", "orc"])
def test_stored_tables_keep_their_types(tmp_path, kind):
    frame = pd.DataFrame({"Weight": [0.5, 2], "note": "x", "To": ["2", "3"], "From": ["1", "2"]})
    getattr(frame, f"to_{kind}")(tmp_path / "edges")
    assert edges(tmp_path / "edges") == [("1", "2", 0.5), ("2", "3", 2.0)]


@pytest.mark.parametrize(
    ("src", "expected"),
    [
        (np.array([1], np.int8), (1, 2)),
        ([1.0], (1, 2)),
        (np.array([2**63], np.uint64), (str(2**63), "2")),
        ([2**70], (str(2**70), "2")),
        (pd.Categorical(["a"]), ("a", "2")),
        (pd.array([1], "Int64"), (1, 2)),
    ],
)
def test_columns_of_any_type(src, expected):
    assert edges(pd.DataFrame({"a": src, "b": [2]})) == [expected]


def test_a_mixed_column_goes_by_text():
    listed = read_edges(pd.DataFrame({"src": [7, "a"], "dst": ["7", 8]}), ReadOptions())
    assert sorted(listed.names.to_pylist()) == ["7", "8", "a"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"src": ["a", None]}, "row 2: a vertex name is missing"),
        ({"src": [1, np.nan]}, "row 2: a vertex name is missing"),
        ({"src": [1, 2.5]}, "row 2.*floating-point"),
        ({"src": [1, 2.0**53]}, "row 2.*floating-point"),
        ({"src": [[1], [2]]}, "hashable"),
        ({"weight": [1, -1]}, "row 2: the weight -1 is negative.*--unweighted"),
        ({"weight": [1, None]}, "row 2: the weight is missing"),
        ({"weight": ["1", "x"]}, "row 2: the weight 'x' is not a number"),
    ],
)
def test_faults_are_named_by_row(columns, message):
    with pytest.raises(InputError, match=message):
        edges(pd.DataFrame({"src": [1, 2], "dst": [2, 3]} | columns))


def test_an_arrow_table_with_decimal_weights():
    assert edges(pa.table({"src": [1], "dst": [2], "weight": [Decimal("0.1")]})) == [(1, 2, 0.1)]


@pytest.mark.parametrize("convert", [nx.Graph, nx.to_pandas_edgelist])
def test_vertices_may_be_any_objects(convert):
    listed = read_edges(convert(nx.Graph([((0, 1), 1), (1, "1")])), ReadOptions())
    pairs = [
        (listed.objects[src], listed.objects[dst]) for src, dst in zip(listed.src, listed.dst, strict=True)
    ]
    assert pairs == [((0, 1), 1), (1, "1")]


def test_networkx_keeps_isolated_vertices_repeats_and_direction():
    graph = nx.MultiDiGraph([(2, 1, {"weight": 1}), (2, 1, {"weight": np.float32(0.5)})])
    graph.add_node(9)
    listed = read_edges(graph, ReadOptions())
    assert (edges_of(listed), len(listed.names), listed.directed) == ([(2, 1, 1.0), (2, 1, 0.5)], 3, True)
    graph.add_edge(1, 9, weight=float("nan"))
    with pytest.raises(InputError, match=r"edge \(1, 9\): the weight is missing"):
        edges(graph)


def test_matrices():
    assert edges(scipy.sparse.csr_array([[0, 2], [2, 0]])) == [(0, 1, 2.0)]
    assert edges(scipy.sparse.csr_matrix([[0, 0], [True, 0]])) == [(1, 0)]
    assert read_edges(scipy.sparse.coo_array([[0, 1]]), ReadOptions()).modes.tolist() == [1, 2, 2]


@pytest.mark.parametrize("source", [nx.Graph(), pd.DataFrame({"src": [], "dst": []})])
def test_an_empty_graph_is_refused(source):
    with pytest.raises(InputError, match="the graph is empty"):
        edges(source)


@given(st.lists(weights), st.sampled_from(["{!r}", "{:.17e}", "+{:.17G}"]))
def test_weights_are_parsed_to_the_last_bit(values, spelling):
    assert parse_weights([spelling.format(abs(value)) for value in values], str).tolist() == values


@given(
    st.lists(
        st.lists(st.integers(0, 5)) | st.lists(st.integers(-(2**63), 2**63 - 1)) | st.lists(st.text("01a"))
    )
)
def test_positions_lead_back_to_the_names(batches):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(names, "_PENDING_NAMES", 3)
        index, batches = names.NameIndex(), [batch for batch in batches if batch]
        for batch in batches:
            index.add(pa.array(batch))
        known, positions = index.finish()
    assert len(set(known.to_pylist())) == len(known)
    found = [list(map(str, known.take(batch).to_pylist())) for batch in positions]
    assert found == [list(map(str, batch)) for batch in batches]


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table])
def test_a_whole_number_is_one_vertex_whatever_its_type(convert):
    columns = {"src": [Decimal("0E-10"), Decimal("7.00")], "dst": [7.0, 8.0]}
    assert edges(convert(columns)) == [(0, 7), (7, 8)]


def test_a_float_among_text_is_the_same_vertex_as_the_integer():
    assert edges(pd.DataFrame({"src": [7, "a"], "dst": ["b", 7.0]})) == [("7", "b"), ("a", "7")]


def test_bytes_that_are_no_text_are_named_in_hex():
    assert edges(pa.table({"src": [b"\xff\x00", b"ab"], "dst": [b"ab", b"\x01"]})) == [
        ("0xff00", "ab"),
        ("ab", "0x01"),
    ]
