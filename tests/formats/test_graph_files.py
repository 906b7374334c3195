"""The formats that describe a whole graph. NetworkX and SciPy write most of the files."""

import csv
import io
import json

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from lpa_spark.errors import InputError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.read import read_edges
from lpa_spark.formats.summary import summarize
from tests.formats.reading import edges_of, read, save, weights, write_metis

WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "json": lambda graph, path: path.write_text(
        json.dumps(nx.node_link_data(graph, edges="links"), indent=1)
    ),
    "cytoscape": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
}


@st.composite
def graphs(draw, names):
    vertices = draw(st.lists(names, min_size=2, max_size=8, unique=True))
    graph = nx.empty_graph(vertices)
    ends = st.lists(st.sampled_from(vertices), min_size=2, max_size=2, unique=True)
    graph.add_weighted_edges_from(
        (*pair, w) for pair, w in draw(st.lists(st.tuples(ends, weights), min_size=1))
    )
    return graph


def as_graph(listed):
    graph = nx.empty_graph(listed.names.to_pylist())
    (graph.add_edges_from if listed.weight is None else graph.add_weighted_edges_from)(edges_of(listed))
    return graph


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=20)
@given(graph=graphs(st.text("ab é莲&<[#%", min_size=1, max_size=4).map("v{}.".format)))
def test_what_networkx_writes_is_read_whatever_the_file_is_called(tmp_path, kind, graph):
    WRITERS[kind](graph, tmp_path / "graph")
    listed = read_edges(tmp_path / "graph", ReadOptions())
    assert nx.to_dict_of_dicts(as_graph(listed)) == nx.to_dict_of_dicts(graph)
    assert len(listed.src) == graph.number_of_edges()


@settings(max_examples=40)
@given(graph=graphs(st.integers(0, 99)), weighted=st.booleans())
def test_metis_and_adjacency_lists_keep_isolated_vertices(tmp_path, graph, weighted):
    graph = nx.convert_node_labels_to_integers(graph, 1)
    bare = nx.Graph(nx.to_dict_of_lists(graph))
    write_metis(graph if weighted else bare, tmp_path / "g.graph")
    nx.write_adjlist(graph, tmp_path / "g.txt")
    for name, expected in (("g.graph", graph if weighted else bare), ("g.txt", bare)):
        listed = read_edges(tmp_path / name, ReadOptions())
        assert nx.to_dict_of_dicts(as_graph(listed)) == nx.to_dict_of_dicts(expected)
        assert len(listed.src) == graph.number_of_edges()


TRIANGLE = [(1, 2), (1, 3), (2, 3)]
LETTERS = [("a", "b"), ("a", "c"), ("b", "c")]
GRAPHML = '<graphml><key id="w" for="edge" attr.name="Weight">{}</key><graph>\n{}</graph></graphml>'


@pytest.mark.parametrize(
    ("text", "vertices", "edges"),
    [
        ("1 2 3\n2 3\n3\n4\n", 4, TRIANGLE),
        ("1: 2 3\n2: 3\n", 3, TRIANGLE),
        ("1\t2,3\n2\t3\n3\t\n", 3, TRIANGLE),
        ('*Vertices 3\n0 "a"\n1 "b"\n2 "c"\n*Links\n0 1\n0 2\n1 2\n', 3, LETTERS),
        ("3 3\n0 1 2\n1 2\n2\n", 3, [(0, 1), (0, 2), (1, 2)]),
        (",c,b,a,\na,1,1,0,\nb,1,0,1,\nc,0,1,1,\n", 3, LETTERS),
        ("3 2 1\n2 5\t3 7\t\n1 5\t\n1 7\t\n", 3, [(1, 2, 5.0), (1, 3, 7.0)]),
        ("a,b,c\nb,c\nc\n", 3, LETTERS),
        ("1 2 3\n2 1 3\n3 1 2\n", 3, [(1, 2), (1, 3), (2, 1), (2, 3), (3, 1), (3, 2)]),
        ("% note\n4 2\n2 3\n1\n1\n\n", 4, TRIANGLE[:2]),
        ("3 2 011\n9 2 5 3 7\n9 1 5\n9 1 7\n", 3, [(1, 2, 5.0), (1, 3, 7.0)]),
        ("c note\np edge 4 3\ne 1 2\ne 1 3\ne 2 3\n", 4, TRIANGLE),
        ("0 1 1\n1 0 1\n1 1 0\n", 3, TRIANGLE),
        (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n", 3, LETTERS),
        (";a;b\na;;0,5\nb;0,5;\n", 2, [("a", "b", 0.5)]),
        (",p,q,r,s\na,1,0,0,0\nb,0,1,0,0\n", 6, [("left:a", "right:p"), ("left:b", "right:q")]),
        ("%%MatrixMarket matrix array integer symmetric\n3 3\n0\n1\n1\n0\n1\n0\n", 3, TRIANGLE),
        ("%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n", 3, [("left:1", "right:1")]),
        ("*vertices 4\n*edgeslist\n1 2 3\n2 3\n", 4, TRIANGLE),
        (
            '*Network n\n*Vertices 2\n1 x\n2 x\n*Arcs :1 "r"\n1 2 c Blue\n*Edges\n2 1 3\n',
            2,
            [(1, 2, 1.0), (2, 1, 3.0)],
        ),
        ("*Vertices 3 1\n*Matrix\n0 2\n*Partition p\n*Vertices 3\n1\n1\n2\n", 3, [(1, 3, 2.0)]),
        (
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 4 ] "
            "edge [ source 2 target 1 value 1 ] ]",
            2,
            [(1, 2, 4.0), (2, 1, 1.0)],
        ),
        (
            'graph [\nnode [ id 1 label "é &amp; a&b" graphics [ id 9 ] ]\nedge [ source 1 target 1 ] ]',
            1,
            [("é & a&b",) * 2],
        ),
        (
            GRAPHML.format(
                "<default>2</default>",
                '<edge source="1" target="2"/><edge source="2" target="1"><data key="w">3</data></edge>',
            ),
            2,
            [(1, 2, 2.0), (2, 1, 3.0)],
        ),
        ('<!DOCTYPE graphml SYSTEM "absent.dtd">' + GRAPHML.format("", '<node id="a"/>'), 1, []),
        (
            '<?xml version="1.0" encoding="ISO-8859-1"?>'
            '<graphml><graph><edge source="é" target="é"/></graph></graphml>'.encode("latin-1"),
            1,
            [("é", "é")],
        ),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}', 2, LETTERS[:1]),
        ("[[1, 2], [1, 3], [2, 3]]", 3, TRIANGLE),
    ],
)
def test_examples(tmp_path, text, vertices, edges):
    listed = read(tmp_path, text)
    assert (len(listed.names), edges_of(listed)) == (vertices, edges)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.net", "*Vertices 2\n*Edges\n1 2\n1 3\n", "line 4.*1 to 2"),
        ("g.net", "*Vertices 2\n*Edges\n1 2 -1\n", "line 3.*negative.*--unweighted"),
        ("g.net", "*Vertices 3\n1 a\n", "cut short"),
        ("g.net", "*Vertices 1\n*Edges\n*Vertices 1\n", "line 3 starts a second"),
        ("g.net", "*Vertices 99999999999\n*Edges\n", "limit"),
        ("g.graph", "4 3\n2 3\n1\n", "cut short"),
        ("g.graph", "2 1 1\n2 5\n1\n", "line 3: the weight is missing"),
        ("g.gml", "graph [\nnode [ id 1 ]\nnode [", "line 3.*cut short"),
        ("g.gml", "graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 2.*'2'"),
        ("g.gml", "graph [" + " a [" * 5000, "nested"),
        ("g.xml", GRAPHML.format("", "<a>" * 5000), "nested"),
        ("g.xml", GRAPHML.format("", '<edge source="1"/>'), "line 2.*no target"),
        (
            "g.xml",
            GRAPHML.format("", '<edge source="1" target="2"><data key="w">INF</data></edge>'),
            "line 2.*infinite",
        ),
        ("g.xml", GRAPHML.format("", "")[:-5], "cut short"),
        ("g.xml", '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        ("g.xml", '<?xml version="1.0"?><svg/>', "neither GraphML nor GEXF"),
        ("g.json", '{\n"a": 1}', '"links" or "edges"'),
    ],
)
def test_faults_are_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, name)


def test_a_metis_file_that_lists_each_edge_once(tmp_path):
    assert edges_of(read(tmp_path, "3 3\n2 3\n3\n", "g.graph")) == TRIANGLE


def test_declared_modes_and_direction(tmp_path):
    women = nx.davis_southern_women_graph()
    women.graph.clear()
    for kind in ("gml", "graphml", "gexf", "json"):
        WRITERS[kind](women.to_directed(), tmp_path / kind)
        listed = read_edges(tmp_path / kind, ReadOptions())
        assert (np.bincount(listed.modes).tolist(), listed.directed) == ([0, 18, 14], True)
    assert read(tmp_path, "*Vertices 3 1\n*Edges\n1 2\n").modes.tolist() == [1, 2, 2]


def test_scipys_matrix_market(tmp_path):
    matrix = scipy.sparse.random(9, 9, 0.3, random_state=1)
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix)
    expected = zip(matrix.row + 1, matrix.col + 1, matrix.data, strict=True)
    assert sorted(edges_of(read_edges(tmp_path / "m.mtx", ReadOptions()))) == sorted(expected)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_the_sheet_of_edges_is_found_in_a_workbook(tmp_path):
    links = [["My graph"], [], ["Source", "Target", "Weight"], ["007", 7, 0.1], ['a, "b"\nc', 7.0, 2]]
    content = workbook(people=[["Id", "Label"], [1, 2]], links=links)
    assert edges_of(read(tmp_path, content, "g.xlsx")) == [("007", "7", 0.1), ('a, "b"\nc', "7", 2.0)]
    assert edges_of(read(tmp_path, content, "g.xlsx", sheet="People")) == [(1, 2)]
    with pytest.raises(InputError, match="--sheet"):
        read(tmp_path, workbook(a=[[1, 2]], b=[[3, 4]]))
    with pytest.raises(InputError, match="line 3: the weight is missing"):
        read(tmp_path, workbook(a=[links[2], [], [1, 2]]))


@pytest.mark.parametrize(
    "content", ["1\n9\n", "Id,Label\n9,x\n1,y\n", "Label;Id\nx;9\n", "9 nine\n1 one\n", "people\n9\n1\n"]
)
def test_a_vertex_file_adds_isolated_vertices(tmp_path, content):
    listed = read(tmp_path, "1 2\n", vertices=save(tmp_path, content, "vertices.txt"))
    assert sorted(listed.names.to_pylist()) == [1, 2, 9]


def test_a_line_of_a_vertex_file_is_one_name(tmp_path):
    listed = read(tmp_path, "1 2\n", vertices=save(tmp_path, "Ann Lee\nRay, Bob\n#tag\n1\n", "vertices.txt"))
    assert sorted(listed.names.to_pylist()) == ["#tag", "1", "2", "Ann Lee", "Ray, Bob"]


def test_files_as_they_were_published(reference_data):
    with (reference_data / "as-found" / "expected.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            found = summarize(
                read_edges(reference_data / "as-found" / row["file"], ReadOptions(weighted=False))
            )
            counts = found.vertices, found.edges, found.vertices - found.isolated
            assert counts == tuple(int(row[key]) for key in ("vertices", "edges", "vertices_with_edges")), (
                row["file"]
            )
