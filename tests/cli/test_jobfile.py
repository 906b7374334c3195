import pytest

from lpa_spark.cli.jobfile import read_job_file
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
    ],
)
def test_a_bad_file_is_explained(tmp_path, content, message):
    file = tmp_path / "job.toml"
    if content is not None:
        file.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_job_file(file)
