from pathlib import Path

import pytest

import lpa_spark
from lpa_spark.algorithms.lpa.options import LpaOptions
from lpa_spark.cli.jobfile import read_job_file
from lpa_spark.cli.main import main
from lpa_spark.errors import InputError


def test_keys_may_be_spelled_as_flags(tmp_path):
    file = tmp_path / "job.toml"
    file.write_text('\ufeffinput = "é.csv"\nmax-rounds = 5\ncheckpoint_every = 2\nresume = true\n', "utf-8")
    assert read_job_file(file) == {"input": "é.csv", "max_rounds": 5, "checkpoint_every": 2, "resume": True}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        (b"v = 4\nties = random\n", "line 2"),
        (b"\xff\xfe", "not valid TOML"),
        (b"[copra]\nv = 4\n", r"table \[copra\]"),
        (b"max-rounds = 1\nmax_rounds = 2\n", "twice"),
        (b"output = 2024-01-01\n", "path in quotes"),
        (b"split = true\nno-split = true\n", "sets split twice"),
        (b"no-split = 'yes'\n", "true or false"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, content, message):
    file = tmp_path / "job.toml"
    if content is not None:
        file.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_job_file(file, [LpaOptions])


@pytest.mark.parametrize(
    ("line", "option", "value"),
    [
        ("no-split = true", "split", False),
        ("no-split = false", "split", True),
        ("split = false", "split", False),
        ("unweighted = true", "weighted", False),
        ("unweighted = false", "weighted", None),
        ("no_header = true", "header", False),
    ],
)
def test_negative_flags_are_keys_too(tmp_path, monkeypatch, line, option, value):
    monkeypatch.chdir(tmp_path)
    Path("edges.txt").write_text("1 2\n2 3\n")
    Path("job.toml").write_text(line)
    assert main(["lpa", "edges.txt", "out", "--job-file", "job.toml"]) == 0
    assert lpa_spark.load("out").run["options"][option] is value
