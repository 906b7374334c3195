"""This module knows the formats that are not read, so that a refusal can say how to convert each."""

import posixpath
import re

from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.source.parts import Part

_C_COMMENTS = r"(?:\s*+(?:(?://|#)[^\n]*+|/\*[\s\S]*?\*/))*+\s*+"
_DOT = "a Graphviz DOT file, which cannot be read: convert it with Graphviz's `gv2gml FILE > graph.gml`"
_UCINET = "which cannot be read: export it from UCINET as a Pajek .net file"
_MATLAB = (
    "a MATLAB file, which cannot be read: convert its matrix with "
    "`scipy.io.mmwrite('graph.mtx', scipy.io.loadmat(FILE)[NAME])`"
)
_EDGE_TABLE = "which cannot be read: save its edges as CSV, with the columns source and target"

# Each table maps the start of a file to what the refusal says of it.
_BINARY = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file: save it as xlsx or CSV",
    rb"MATLAB 7\.3 MAT-file": (
        "a MATLAB 7.3 file, which cannot be read: in MATLAB, write its matrix with "
        "`[i, j, weight] = find(A); writetable(table(i, j, weight), 'graph.csv')`"
    ),
    rb"MATLAB \d\.\d MAT-file": _MATLAB,
    rb"\x89HDF\r\n": f"an HDF5 file, {_EDGE_TABLE}",
    rb"SQLite format 3\0": f"an SQLite database, {_EDGE_TABLE}",
    rb"(?:RD[XA][23]\n)?X\n\0\0\0[\x02\x03]": f"a file of R, {_EDGE_TABLE}",
    rb"\xe2\x9b\xbe gt": "a graph-tool file, which cannot be read: save it from graph-tool as GraphML",
    rb"\x80[\x02-\x05][\x95c(\]}]": (
        "a Python pickle, which is not opened because it can run code: load it in Python and pass the graph"
    ),
}
_TEXT = {
    r"\s*<(?i:!doctype html|html)": "a web page, as a failed download leaves",
    r"version https://git-lfs": "a Git LFS pointer: fetch the file itself with git lfs pull",
    _C_COMMENTS + r"(?i:(?:strict\s+)?(?:di)?graph)\b[^\n,;{]*+\s*+\{(?!['}])": _DOT,
    r"\s*(?i:dl[\s,]+(?:n[rcm]?|format)\s*=|dl[\s,]+n\s+\d+\s+format|dl[ \t]*[\r\n])": (
        f"a UCINET DL file, {_UCINET}, or convert it with "
        "`igraph.Graph.Read_DL(FILE).write_pajek('graph.net')`"
    ),
    r"# Created by Octave": "a text file of Octave, which cannot be read: save its matrix with csvwrite",
    r"(?i:nodedef>)": "a GDF file, which cannot be read: export it as GEXF or CSV",
    r"(?:\d+ +[^\d\s].*\n)++#\r?\n\d+ \d": "a TGF file, which cannot be read: export it as GraphML",
    r"(?:#.*\n)?# GMT .*\n(?:#.*\n)*+\S+ \d+\r?\n\S+ \{": (
        "a multiline adjacency list, which cannot be read: save it with write_edgelist"
    ),
    r"LEDA\.GRAPH": "a LEDA file, which cannot be read: export it as GraphML",
    r"%PDF-": "a PDF document",
}
_MULTINET_START = r"(?i)(?:\s*+--[^\n]*+)*+\s*+#(?:version\s+[\d.]+\s+#)?type\s+multi(?:plex|layer)"
# These have no signature, so they are known by their names if they are not text.
_BINARY_EXTENSIONS = {
    ".mat": _MATLAB,
    ".##h": f"a UCINET data set, {_UCINET}",
    ".##d": f"a UCINET data set, {_UCINET}",
}


def refuse_unread_binary(part: Part) -> None:
    """Raise InputError if the part has a known binary format that is not read."""
    for pattern, what in _BINARY.items():
        if re.match(pattern, part.head):
            raise InputError(f"{part.name} is {what}")
    if part.extension in _BINARY_EXTENSIONS and b"\0\0" in part.head:
        raise InputError(f"{part.name} is {_BINARY_EXTENSIONS[part.extension]}")


def refuse_unread_text(name: str, start: str) -> None:
    """Raise InputError if the start of a text declares a format that is not read."""
    multinet = (
        "a multilayer network of multinet, which cannot be read: to merge its layers, save the rows under "
        f"#EDGES as a file of their own, and name the two columns of actors with {option_name('columns')}"
    )
    for pattern, what in {_MULTINET_START: multinet, **_TEXT}.items():
        if re.match(pattern, start):
            raise InputError(
                f"{name} is {what}. If it is an edge list after all, pass {option_value('format', 'edges')}."
            )


def refuse_layered_rows(name: str, start: str) -> None:
    """Raise InputError if a file is named as a multiplex network, and has rows of four numbers."""
    named = re.search(r"(?i)multi(plex|layer)", posixpath.basename(name))
    if named and re.match(r"\d{1,3}[ \t]\d+[ \t]\d+[ \t][\d.]+\s*\n", start):
        raise InputError(
            f"{name} seems to be a multilayer network, with the columns layer, end, end and weight. Layers "
            f"cannot be read: to merge them, pass {option_value('columns', '2,3,4')}. If it is an edge list, "
            f"pass {option_value('columns', '1,2')}."
        )
