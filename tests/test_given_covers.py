"""Covers from other tools serve as covers, truths, `previous` and seeds, on both engines."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import lpa_spark
from lpa_spark.errors import InputError
from lpa_spark.formats.covers.read import read_cover
from lpa_spark.formats.options import ReadOptions
from lpa_spark.planning.job import Job
from lpa_spark.running.given_covers import make_request, read_previous
from tests.formats.reading import read, save

GRAPH = nx.ring_of_cliques(3, 4)
EDGES = nx.to_pandas_edgelist(GRAPH)
GROUPS = [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]
LABELS = [v // 4 for v in range(12)]
NODES = pd.DataFrame({"Id": range(12), "Label": list("abcdefghijkl"), "side": [f"s{c}" for c in LABELS]})
NODES["score"] = np.resize([0.5, 0.25], 12)


def lines(pattern, header=""):
    return header + "".join(pattern.format(v=v, c=c, n=v + 1) + "\n" for v, c in enumerate(LABELS))


def groups(tmp_path, source, role="truth", graph=EDGES, **form):
    source = save(tmp_path, source, "cover.clu") if isinstance(source, str) else source
    rows = read_cover(source, make_request(role, source, graph, ReadOptions(), **form))
    return sorted(sorted(members) for _, members in rows.groupby("community")["vertex"])


FORMS = {
    "dict": dict(enumerate(LABELS)),
    "dict of lists": {v: [c] for v, c in enumerate(LABELS)},
    "dict of members": dict(zip("xyz", GROUPS, strict=True)),
    "membership list": LABELS,
    "membership array": np.array(LABELS, float),
    "Series": pd.Series(LABELS)[::-1],
    "list of sets": list(map(set, GROUPS)),
    "list of pairs": list(enumerate(LABELS)),
    "partition first": pd.DataFrame({"partition": LABELS, "vertex": range(12)}),
    "unknown names, swapped": pd.DataFrame({"p": LABELS, "q": np.arange(12.0)}),
    "node table": NODES,
    "node table as Arrow": pa.table(NODES),
    "vertices in the index": NODES.set_index("Id"),
    "unnamed index": NODES[["side"]][::-1],
    "column of lists": pd.DataFrame({"cluster": range(3), "members": GROUPS}),
    "node table as CSV": NODES.to_csv(index=False),
    "with pandas' index": NODES[::-1]
    .reset_index(drop=True)
    .rename(columns={"Id": "gene"})[["gene", "side"]]
    .to_csv(),
    "saved Series": pd.Series(LABELS).to_csv(),
    "unknown header": lines("{v};{c}", "who;target\n"),
    "R's table": lines('"{v}" {c}', '"x"\n'),
    "swapped without a header": lines("{c}\t{v}"),
    "Pajek": lines("{c}", "*Partition found\n*Vertices 12\n"),
    "Infomap": lines("{v} {c} 0.0{n}", "# v2.7\n# codelength 3.1 bits\n# node_id module flow\n"),
    "Infomap without comments": lines("{v} {c} 0.0{n}"),
    "JSON": json.dumps(dict(enumerate(LABELS))),
    "code fence": "Here it is:\n```csv\n" + lines("{v},{c}", "node,cluster\n") + "```\n",
    "Markdown": lines("| {v} | {c} |", "| node | cluster |\n|---|---|\n"),
    "total": lines("{v},{c}", "node,cluster\n") + "Total,12\n",
    "community on each line": "".join(" ".join(map(str, group)) + "\n" for group in GROUPS),
}


@pytest.mark.parametrize("role", ["truth", "seeds"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_groups(tmp_path, form, role):
    found = groups(tmp_path, FORMS[form], role)
    assert sorted(sorted(map(int, group)) for group in found) == GROUPS


def test_two_plausible_columns_are_refused_and_the_option_settles_it():
    nodes = NODES.assign(floor=[0, 1] * 6)
    with pytest.raises(InputError, match=r"'side' \(3 values\), 'floor' \(2 values\).*truth.column"):
        lpa_spark.score(None, GROUPS, nodes)
    assert lpa_spark.score(None, GROUPS, nodes, truth_column="side")["nmi_lfk"] == 1
    named = [list("abcd"), list("efgh"), list("ijkl")]
    assert lpa_spark.score(None, named, nodes, truth_column=("Label", "side"))["nmi_lfk"] == 1


def test_a_membership_list_follows_the_graphs_vertices(tmp_path, caplog):
    assert groups(tmp_path, [0, 0, 1], graph=[(1, 2), (2, 3)]) == [[1, 2], [3]]
    assert groups(tmp_path, [0, 0, 1], graph=nx.path_graph("zyx")) == [["x"], ["y", "z"]]
    network = save(tmp_path, '*Vertices 3\n1 "3"\n2 "1"\n3 "2"\n*Edges\n2 3\n3 1\n')
    assert groups(tmp_path, "*Vertices 3\n1\n1\n2\n", graph=network) == [[1, 3], [2]]
    assert not caplog.text
    assert groups(tmp_path, [0, 0, 1], graph=nx.Graph([(2, 1), (1, 0)])) == [[0, 1], [2]]
    assert "not the order of list(graph)" in caplog.text
    for graph in ([("a", "b"), ("b", "c")], [(0, 1), (1, 7)]):
        with pytest.raises(InputError, match="without their vertices"):
            groups(tmp_path, [0, 0, 1], graph=graph)


def test_vertices_without_a_community_are_left_out_with_a_warning(tmp_path, caplog):
    assert groups(tmp_path, "id,class\n1,1.0\n2,\n3,1.0\n4,NA\n") == [[1, 3]]
    assert "no value for 2 of its 4 rows" in caplog.text


@pytest.mark.parametrize(
    ("truth", "warning"),
    [
        ({v + 9: c for v, c in enumerate(LABELS)}, "ONLY 3 OF THE 12 NAMES"),
        ({v + 1: c for v, c in enumerate(LABELS)}, "counts from 0"),
        (dict(enumerate(["Red", *["red"] * 11])), "'Red' and 'red' look alike"),
        (NODES[["Id", "Label"]], "no two vertices of the truth share a community"),
    ],
)
def test_a_truth_that_does_not_fit_is_warned_of(caplog, truth, warning):
    lpa_spark.score(None, GROUPS, truth)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "added", "warning"),
    [
        ("```\nc\nd\n```\n", ["c", "d"], ""),
        ("name,size\nc,1\nd,2\nTotal,3\n", ["c", "d"], "taken for a total"),
        ("c\nd\nTotal\n", ["Total", "c", "d"], "If it is a total, remove it"),
    ],
)
def test_fences_and_totals_in_a_vertex_file(tmp_path, caplog, text, added, warning):
    listed = read(tmp_path, "c d\n", vertices=save(tmp_path, text, "vertices.txt"))
    assert sorted(listed.names.to_pylist()) == added
    assert warning in caplog.text


def ids(result):
    rows = result.memberships
    return dict(zip(rows["vertex"], rows["community"], strict=True))


def test_previous_and_seeds_take_any_form(tmp_path):
    wanted = {v: 10 * c + 5 for v, c in enumerate(LABELS)}
    partition = save(tmp_path, "*Vertices 12\n" + "".join(f"{c}\n" for c in wanted.values()), "found.clu")
    for previous in (wanted, list(wanted.values()), partition):
        assert ids(lpa_spark.lpa(GRAPH, previous=previous)) == wanted
    nodes = NODES.assign(floor=[0, 1] * 6)
    for start in ({"seeds": partition}, {"seeds": nodes, "community_column": "side"}):
        assert sorted(lpa_spark.lpa(GRAPH, pinned=True, **start).communities()) == GROUPS
    assert sorted(lpa_spark.lpa(GRAPH, previous=nodes, community_column="side").communities()) == GROUPS


def test_covers_in_spark_are_read_as_those_in_memory(spark):
    edges = spark.createDataFrame(EDGES)
    nodes = NODES.assign(side=[10 * c + 5 for c in LABELS]).astype({"Id": float})
    distributed = spark.createDataFrame(nodes)
    expected = lpa_spark.score(GRAPH, GROUPS)
    assert lpa_spark.score(edges, distributed) == pytest.approx(expected)
    assert lpa_spark.score(edges, LABELS, engine="memory") == expected
    job = Job.of("lpa", {"previous": distributed})
    on_spark, in_memory = (read_previous(GRAPH, job, on_spark).memberships for on_spark in (True, False))
    assert sorted(map(tuple, on_spark.collect())) == sorted(in_memory.itertuples(index=False, name=None))


def test_seeds_in_spark_pass_over_a_column_of_names(spark):
    from lpa_spark.engines.spark.io.values import read_single_values
    from lpa_spark.engines.spark.runtime.workspace import Workspace

    with Workspace(spark) as workspace:
        seeds = read_single_values(workspace, spark.createDataFrame(NODES), "seeds").collect()
    assert sorted(row["value"] for row in seeds) == list(NODES["side"])


def test_seed_labels_keep_their_spelling_since_it_decides_ties(tmp_path):
    path = nx.path_graph(9)
    (tmp_path / "seeds.csv").write_text("vertex,label\n0,1.0\n8,2.0\n")
    for seeds in ({0: 1.0, 8: 2.0}, tmp_path / "seeds.csv"):
        assert set(lpa_spark.lpa(path, seeds=seeds, pinned=True).memberships["label"]) == {"1.0", "2.0"}
