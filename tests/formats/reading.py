"""Helpers for the tests of both engines' readers."""

import csv
import io

from hypothesis import strategies as st

from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.read import read_edges

AWKWARD = [
    *("007", "7", "NA", "null", "nan", "9223372036854775808", "-0", "1.0", "True"),
    *(
        "Ann Lee",
        "a,b",
        "a;b",
        "tab\there",
        'say "hi"',
        '"',
        "back\\slash",
        "back\\t",
        "Zoë",
        "莲",
        " lead",
        "trail ",
    ),
    *("=1+1", "@bob", "-x", "'=quoted", "<b>&amp;", "'; DROP TABLE t; --", "#tag", "%", "{'weight': 2}"),
]
BROKEN_LINES = ["two\nlines", "dos\r\nlines", "mac\rlines"]

names = st.one_of(
    st.sampled_from(AWKWARD + BROKEN_LINES),
    st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff"), min_size=1, max_size=6),
)
weights = st.floats(0, allow_infinity=False)


def edges_of(listed):
    columns = [listed.names.take(end).to_pylist() for end in (listed.src, listed.dst)]
    return list(zip(*columns, *([] if listed.weight is None else [listed.weight.tolist()]), strict=True))


def save(folder, content, name="edges.txt"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, name="edges.txt", **options):
    return read_edges(save(folder, content, name), ReadOptions(**options))


def as_csv(rows, **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def long_list(line="{} {}\n", count=20_000):
    """More lines than the sample holds."""
    return "".join(line.format(i, i + 1) for i in range(count))


def write_metis(graph, path):
    weighted = all("weight" in data for *_, data in graph.edges(data=True))
    lines = [f"{len(graph)} {graph.number_of_edges()} {weighted:d}"]
    for vertex in sorted(graph):
        entries = ([other, *data.values()] for other, data in graph[vertex].items())
        lines.append(" ".join(str(value) for entry in entries for value in entry))
    path.write_text("\n".join(lines) + "\n")
