"""This module reads the logs that say which files of a folder belong to a table: a sink's and Delta's.

The other files in such a folder were left by failed tasks, or hold rows that have since been deleted.
"""

import json
import posixpath
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.storage.files import FileSystem, join, uri_scheme

SINK_LOG = "_spark_metadata"
DELTA_LOG = "_delta_log"

Partition = dict[str, str | None]
"""The values that all rows of a file share, by column. They are not stored in the file itself."""

# These features of Delta's protocol either do not change what a file means, or are checked file by file.
_KNOWN_FEATURES = {"timestampNtz", "vacuumProtocolCheck", "deletionVectors", "columnMapping"}
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")


class VersionedTable(InputError):
    """Only a table format's own reader in Spark can read this folder."""

    def __init__(self, path: str, connector: str, cause: str = "whose files may hold deleted rows") -> None:
        super().__init__(
            f"{path} is a versioned table, {cause}. Read it with {option_value('engine', 'graphframes')}, on "
            f"a Spark that has the {connector} connector, or as table:NAME."
        )
        self.path, self.connector = path, connector


def committed_by_sink(folder: str, fs: FileSystem) -> set[str]:
    """Return the names of the files that a streaming query has committed, without their folders.

    The log has absolute paths, which no longer hold once the folder is copied. The names are unique.
    """
    log = join(folder, SINK_LOG)
    batches = sorted(
        (int(name.partition(".")[0]), name) for name in fs.list(log) if re.fullmatch(r"\d+(\.compact)?", name)
    )
    # A compacted batch repeats all those before it.
    start = max((i for i, (_, name) in enumerate(batches) if name.endswith(".compact")), default=0)
    committed: set[str] = set()
    for _, name in batches[start:]:
        for entry in _json_lines(join(log, name), fs, skip=1):
            file = posixpath.basename(unquote(str(entry.get("path"))))
            (committed.discard if entry.get("action") == "delete" else committed.add)(file)
    return committed


def delta_files(folder: str, fs: FileSystem) -> dict[str, Partition]:
    """Return the files of a Delta table's newest version, each with its partition."""
    files: dict[str, dict[str, Any]] = {}
    state: dict[str, Any] = {}
    try:
        for actions in _delta_commits(folder, fs):
            # A commit may remove a file and add it again with a deletion vector.
            for action in sorted(actions, key=lambda action: not action.get("remove")):
                if removed := action.get("remove"):
                    files.pop(removed["path"], None)
                elif added := action.get("add"):
                    files[added["path"]] = added
                else:
                    state |= {kind: value for kind, value in action.items() if value}
        mapping = dict(state["metaData"].get("configuration") or {}).get("delta.columnMapping.mode", "none")
        features = set(state["protocol"].get("readerFeatures") or ()) - _KNOWN_FEATURES
        columns = state["metaData"]["partitionColumns"]
        values = {path: dict(added["partitionValues"]) for path, added in files.items()}
    except (KeyError, TypeError, AttributeError):
        raise VersionedTable(folder, "delta", "whose log is not understood") from None
    if features or mapping != "none" or any(added.get("deletionVector") for added in files.values()):
        raise VersionedTable(folder, "delta", "with deletion vectors, mapped columns or other newer features")
    return {
        unquote(path) if uri_scheme(path) else join(folder, unquote(path)): {
            c: row.get(c) or None for c in columns
        }
        for path, row in sorted(values.items())
    }


def _delta_commits(folder: str, fs: FileSystem) -> Iterator[list[dict[str, Any]]]:
    """Yield the actions of the newest whole checkpoint, and then those of each later commit."""
    from pyarrow import parquet

    log = join(folder, DELTA_LOG)
    names = fs.list(log)
    checkpoints: dict[tuple[int, int], list[str]] = {}
    for match in filter(None, map(_CHECKPOINT.fullmatch, names)):
        checkpoints.setdefault((int(match[1]), int(match[2] or 1)), []).append(match[0])
    start, count = max((key for key, pieces in checkpoints.items() if len(pieces) == key[1]), default=(-1, 0))
    commits = [name for name in names if re.fullmatch(r"\d{20}\.json", name) and int(name[:20]) > start]
    if [int(name[:20]) for name in commits] != list(range(start + 1, start + 1 + len(commits))):
        raise VersionedTable(folder, "delta", "whose log is not understood")
    for name in checkpoints.get((start, count), ()):
        with fs.open(join(log, name)) as file:
            yield (
                parquet.ParquetFile(file).read(["add", "metaData", "protocol"], use_threads=False).to_pylist()
            )
    for name in commits:
        yield _json_lines(join(log, name), fs)


def _json_lines(path: str, fs: FileSystem, skip: int = 0) -> list[dict[str, Any]]:
    with fs.open(path) as file:
        lines = file.read().splitlines()[skip:]
    try:
        return [dict(json.loads(line)) for line in lines if line.strip()]
    except (ValueError, TypeError):
        raise InputError(f"the table's log {path} is damaged or cut short") from None
