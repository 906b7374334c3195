import csv
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpa_spark.core.compiling.jit import using_threads
from lpa_spark.errors import InputError
from lpa_spark.formats.graphs import edgelist
from lpa_spark.formats.source import parts
from tests.formats.cases import HEAVY, NAMED, PATH, READ, REFUSED
from tests.formats.reading import as_csv, edges_of, long_list, names, read, weights


@pytest.mark.parametrize("case", READ)
def test_reads_with_no_options(tmp_path, case):
    text, expected = READ[case]
    assert edges_of(read(tmp_path, text)) == expected


@pytest.mark.parametrize("case", REFUSED)
def test_refuses_with_the_cause(tmp_path, case):
    text, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1 2 0.5\n2 3 2\n3 4 1500.25\n", {"weighted": True}, HEAVY),
        ("src,dst,weight\n1,2,-1\n2,3,\n3,4,0\n", {"weighted": False}, PATH),
        ("src,dst,n,km\n1,2,1,0.5\n2,3,1,2\n3,4,1,1500.25\n", {"weight_column": "KM"}, HEAVY),
        ("1 2 {'km': 0.5}\n2 3 {'km': 2}\n3 4 {'km': 1500.25}\n", {"weight_column": "km"}, HEAVY),
        ("title\nx,y,z\nbob,1,ann\ncy,1,bob\ndi,1,cy\n", {"columns": "z,x"}, NAMED),
        ("ann knows bob\nbob likes cy\ncy knows di\n", {"columns": "1,3"}, NAMED),
        ("1:2\n2:3\n3:4\n", {"separator": ":"}, PATH),
        ("foo bar\nann bob\nbob cy\ncy di\n", {"header": True}, NAMED),
        ("from to\nto be\n", {"header": False}, [("from", "to"), ("to", "be")]),
        ("9 9\n8 8\n1 2\n2 3\n3 4\n", {"skip_lines": 2}, PATH),
        ("4 3\nann bob\nbob cy\ncy di\n", {"skip_lines": 0}, [("4", "3"), *NAMED]),
        ("ann bob\n#x y\nbob cy\ncy di\n", {"comments": True}, NAMED),
        ("# a\na b\n", {"comments": False}, [("#", "a"), ("a", "b")]),
        ('"a\tb\nb\tc"\n', {"quotes": False}, [('"a', "b"), ("b", 'c"')]),
        ("src\tdst\tweight\n1\t2\t1,234\n", {"decimal": "comma"}, [(1, 2, 1.234)]),
        ("Москва,Киев\n".encode("cp1251"), {"encoding": "cp1251"}, [("Москва", "Киев")]),
        ("1 1\n", {"two_mode": True}, [("left:1", "right:1")]),
        ("% bip unweighted\n1 2\n", {"two_mode": False}, [(1, 2)]),
        ("1 2 3\n2 1 3\n3 1 2\n", {"format": "edges"}, [(1, 2), (2, 1), (3, 1)]),
    ],
)
def test_options_settle_what_the_file_does_not(tmp_path, text, options, expected):
    assert edges_of(read(tmp_path, text, **options)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weighted": True}, "no third column"),
        ({"columns": "src,nope"}, "no column 'nope'"),
        ({"columns": "src"}, "two or three"),
        ({"columns": "1,1"}, "twice"),
        ({"encoding": "rot13"}, "not a known text encoding"),
        ({"separator": "ab"}, "one character"),
    ],
)
def test_options_that_do_not_fit_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "src,dst\n1,2\n", **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    listed = read(tmp_path, "source,target\r\nZoë,Œuvre’s\r\n".encode(encoding))
    assert edges_of(listed) == [("Zoë", "Œuvre’s")]
    assert any(re.search("UTF-(16|32)|1252", note) for note in listed.notes) == (encoding != "utf-8-sig")


@pytest.mark.parametrize(
    ("line", "last", "message"),
    [
        ("{} {}\n", "1 2 3\n", "3 fields"),
        ("{} {}\r\n", "1,2\n", "1 field"),
        ("{},{}\r", "1,\n", "missing"),
        ("{} {} {{}}\n", "1 2 {'weight': 2}\n", "--unweighted"),
        ('{{"src": {}, "dst": {}}}\n', '{"src": 1, "dst": 2, "weight": 3}', "--unweighted"),
    ],
)
def test_a_line_far_down_that_contradicts_the_sample_is_named(tmp_path, line, last, message):
    with pytest.raises(InputError, match=f"line 20001.*{message}"):
        read(tmp_path, long_list(line) + last)


def test_one_name_far_down_makes_every_name_text(tmp_path):
    edges = edges_of(read(tmp_path, long_list().encode() + "007 Zoë\n".encode("cp1252")))
    assert (edges[7], edges[-1]) == (("7", "8"), ("007", "Zoë"))


@pytest.mark.parametrize(("first", "count"), [("20001 20000\n", 20_000), ("20001 19999\n", 20_001)])
def test_counts_over_a_long_file_are_checked_against_all_of_it(tmp_path, first, count):
    assert len(read(tmp_path, first + long_list() + "\n# end\n").src) == count


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("# Directed graph\n1 2\n", "direction"),
        ("Source,Target,Type\na,b,Directed\n", "direction"),
        ("1 2 1999\n", "left out column 3.*--weighted"),
        ("eve,fay\nann,bob\nbob,cy\n", "'eve,fay' as the first edge.*--header"),
        ("ann,bob\n% cy,di\nbob,cy\n", "as comments.*--no-comments"),
        ("1.0 2.0\n", "1.0 is not 1"),
    ],
)
def test_notes_say_what_was_assumed(tmp_path, text, note):
    assert any(re.search(note, line) for line in read(tmp_path, text).notes)


@settings(max_examples=150)
@given(
    edges=st.lists(st.tuples(names, names, weights), min_size=1, max_size=12),
    order=st.permutations(range(3)),
    delimiter=st.sampled_from(",;\t| "),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    chunk=st.integers(1, 60),
)
def test_any_names_survive_quoting_wherever_blocks_are_cut(tmp_path, edges, order, delimiter, end, chunk):
    edges = [("a", "b", 0.5)] * 60 + edges
    rows = [[row[i] for i in order] for row in [("Source", "Target", "Weight"), *edges]]
    text = as_csv(rows, delimiter=delimiter, lineterminator=end, quoting=csv.QUOTE_NONNUMERIC)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "HEAD_BYTES", 600)
        patch.setattr(parts, "CHUNK_BYTES", chunk)
        assert edges_of(read(tmp_path, text)) == edges


def outcome(folder, text, **options):
    try:
        return edges_of(read(folder, text, **options))
    except InputError as error:
        return str(error)


@settings(max_examples=300)
@given(
    lines=st.lists(
        st.lists(st.text('ab1"# \t\xa0', max_size=3), min_size=2, max_size=3), min_size=1, max_size=3
    ),
    delimiter=st.sampled_from(",\t "),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_arrow_takes_only_what_it_reads_as_the_definition_does(tmp_path, lines, delimiter, end):
    text = end.join(delimiter.join(fields) for fields in [["src", "dst"], *lines])
    fast = outcome(tmp_path, text, separator=delimiter)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(edgelist, "_read_plain", lambda data, dialect: None)
        assert outcome(tmp_path, text, separator=delimiter) == fast


@settings(max_examples=200)
@given(
    rows=st.lists(st.lists(st.integers(0, 10**19) | st.integers(0, 3), min_size=3, max_size=3), max_size=12),
    odd=st.sampled_from(["", "07", "-7", "-0", "0x7", "7.5", " 7", "7 ", "a", '"7', '"7\n8"', "#", "\0"]),
    place=st.integers(0, 50),
    width=st.integers(2, 3),
    delimiter=st.sampled_from([",", "\t", " ", " \t "]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    threads=st.integers(1, 3),
)
def test_a_large_file_is_read_as_the_definition_does(
    tmp_path, rows, odd, place, width, delimiter, end, threads
):
    if place < 3 * len(rows):
        rows[place // 3][place % 3] = odd
    rows = [["src", "dst", "weight"], *[[1, 2, 3]] * 60, *rows]
    text = "".join(delimiter.join(map(str, row[:width])) + end for row in rows)
    with pytest.MonkeyPatch.context() as patch, using_threads(threads):
        patch.setattr(parts, "HEAD_BYTES", 200)
        patch.setattr(parts, "CHUNK_BYTES", 30)
        patch.setattr(edgelist, "_LARGE_BYTES", 0)
        fast = outcome(tmp_path, text)
        patch.setattr(edgelist, "_LARGE_BYTES", 2**30)
        patch.setattr(edgelist, "_read_plain", lambda data, dialect: None)
        assert outcome(tmp_path, text) == fast


@settings(max_examples=200)
@given(
    pairs=st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1, max_size=30),
    name=st.sampled_from(["{}", "n{}", "node{}", "user_{}", "Mr {} Smith"]),
    delimiter=st.sampled_from(",;\t"),
)
def test_a_list_without_a_header_keeps_its_first_edge_or_says_why_not(tmp_path, pairs, name, delimiter):
    edges = [(name.format(src), name.format(dst)) for src, dst in pairs]
    listed = read(tmp_path, as_csv(edges, delimiter=delimiter))
    counted = any("counts the vertices" in note for note in listed.notes)
    assert [tuple(map(str, edge)) for edge in edges_of(listed)] == edges[counted:]
    assert not counted or pairs[0][1] in (len(pairs) - 1, (len(pairs) - 1) / 2)


@pytest.mark.parametrize("name", ["007", "+7", "-0", "-07", "0x1F", "0xFFFFFFFFFF", str(2**63)])
def test_a_number_that_an_integer_would_spell_otherwise_stays_text(tmp_path, name):
    assert edges_of(read(tmp_path, f"src,dst\n0,1\n2,{name}\n")) == [("0", "1"), ("2", name)]
