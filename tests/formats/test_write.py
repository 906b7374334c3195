import pandas as pd

from lpa_spark.formats.covers import write
from lpa_spark.formats.covers.lines import community_line
from lpa_spark.formats.covers.write import write_cover
from lpa_spark.storage.files import LocalFileSystem


def test_rows_are_sorted_and_every_column_is_kept(tmp_path):
    rows = {"vertex": [10, 9, 10, -1], "community": [7, 7, 2, 7], "strength": [0.5, 1, 0.5, 1]}
    memberships = pd.DataFrame(rows | {"label": ["a", "a", None, "a"]}, index=[5, 5, 6, 7])
    write_cover(LocalFileSystem(), str(tmp_path), memberships)
    assert (tmp_path / "communities.txt").read_bytes() == b"10\n-1\t9\t10\n"
    expected = memberships.iloc[[2, 3, 1, 0]].reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "memberships.parquet"), expected)


def test_lines_are_escaped_and_run_on_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(write, "_BATCH_ROWS", 2)
    cover = [["a\tb", "c\\t", "d\r\n"], ["é"], ["a", "b"]]
    rows = [(name, number) for number, members in enumerate(cover) for name in members]
    write_cover(LocalFileSystem(), str(tmp_path), pd.DataFrame(rows, columns=["vertex", "community"]))
    expected = "".join(community_line(members) + "\n" for members in cover)
    assert (tmp_path / "communities.txt").read_bytes() == expected.encode()
