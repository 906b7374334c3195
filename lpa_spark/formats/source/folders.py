"""This module lists the data files behind a folder or a glob, as Spark would, with their partitions."""

import posixpath
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar
from urllib.parse import unquote

from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError
from lpa_spark.formats.source import limits, table_logs
from lpa_spark.formats.source.table_logs import DELTA_LOG, SINK_LOG, Partition, VersionedTable
from lpa_spark.storage.files import FileSystem, join

T = TypeVar("T")

NOT_DATA = re.compile(
    r"(?i)[._].*|readme\b.*|licen[cs]e(\.txt)?|thumbs\.db|desktop\.ini|.*\.(md|html?|pdf|png|bib|cff|crc|_COPYING_)"
)
COMPRESSED = r"\.(gz|bz2|xz|zst)$"
_VERTEX_FILE = re.compile(
    r"(?i)(.*[\W_])?(nodes?|nodelist|vertices|vertex|labels?|communit(y|ies)|truth|features|attributes)(\.\w+)*"
)
_WILDCARD = r"[*?\[{]"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# A request to a remote file system is mostly waiting, so this many are made at once.
_REQUESTS = 16


def list_files(path: str, fs: FileSystem) -> dict[str, Partition]:
    """Return the data files of a file, a folder or a glob, each with its partition."""
    if fs.exists(path):
        if not fs.is_dir(path):
            return {path: {}}
        files = _walk(path, fs, {})
    else:
        matches = fs.glob(path) if re.search(_WILDCARD, path) else []
        if not matches:
            raise InputError(f"{path} does not exist")
        # The folders that a wildcard matches are partitions too.
        levels = re.split(_WILDCARD, path.rstrip("/"), maxsplit=1)[1].count("/") + 1
        files = {}
        for match in filter(lambda match: _is_visible(posixpath.basename(match)), matches):
            steps = match.rstrip("/").split("/")[-levels:]
            if fs.is_dir(match):
                files |= _walk(match, fs, _partition(steps))
            else:
                files[match] = _partition(steps[:-1])
    return {file: files[file] for file in edge_files(list(files), path)}


def map_files(request: Callable[[str], T], files: Sequence[str]) -> list[T]:
    """Make a request of the file system for each file, several at a time, and return the results in order."""
    if len(files) < _REQUESTS:
        return list(map(request, files))
    with ThreadPoolExecutor(_REQUESTS) as pool:
        # Each call gets a copy of the context, which tells a message how its reader spells options.
        contexts = [copy_context() for _ in files]
        return list(pool.map(lambda context, file: context.run(request, file), contexts, files))


def _walk(folder: str, fs: FileSystem, partition: Partition, depth: int = 0) -> dict[str, Partition]:
    """List the files under a folder, without hidden files, documents, and files that no log has committed."""
    names = fs.list(folder)
    if DELTA_LOG in names:
        return table_logs.delta_files(folder, fs)
    if ".hoodie" in names or {"metadata", "data"} <= set(names):
        raise VersionedTable(folder, "hudi" if ".hoodie" in names else "iceberg")
    if depth > limits.FOLDER_DEPTH:
        raise InputError(f"{folder}: folders are nested more than {limits.FOLDER_DEPTH} deep")
    paths = [join(folder, name) for name in names if _is_visible(name)]
    files: dict[str, Partition] = {}
    for path, is_folder in zip(paths, map_files(fs.is_dir, paths), strict=True):
        if is_folder:
            files |= _walk(path, fs, partition | _partition([posixpath.basename(path)]), depth + 1)
        else:
            files[path] = partition
    if SINK_LOG not in names:
        return files
    committed = table_logs.committed_by_sink(folder, fs)
    if missing := committed - set(map(posixpath.basename, files)):
        raise InputError(f"{folder} lacks the file {min(missing)}, which its {SINK_LOG} lists")
    return {file: values for file, values in files.items() if posixpath.basename(file) in committed}


def _is_visible(name: str) -> bool:
    """Return whether a name may hold data. Like Spark, this keeps a partition's folder such as _day=1."""
    return not NOT_DATA.fullmatch(name) or ("=" in name and not name.startswith("."))


def _partition(folders: Iterable[str]) -> Partition:
    """Return the values that folder names such as user=7 give to the rows below them."""
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder[1:])
    return {unquote(key): None if value == _NULL_PARTITION else unquote(value) for key, value in pairs}


def edge_files(files: Sequence[str], where: str) -> list[str]:
    """Return the files that hold the edges. Any other kind would be misread, so it is refused."""
    names = {file: posixpath.basename(file) for file in files}
    # KONECT describes its edge list out.NAME in meta.NAME, ent.NAME.* and rel.NAME.*.
    if any(name.startswith("out.") for name in names.values()):
        files = [file for file in files if not re.match(r"(meta|ent|rel)\.(?!(csv|tsv|txt)\b)", names[file])]
    kinds = {_kind(names[file]): names[file] for file in files}
    if len(kinds) > 1:
        first, second = list(kinds.values())[:2]
        raise InputError(
            f"{where} holds files of different kinds, such as {first} and {second}. Give the file of edges "
            "(unpacked, if this is an archive) or a glob, and any file of vertices with "
            f"{option_name('vertices')}."
        )
    return list(files)


def _kind(name: str) -> str:
    """Return "vertices" for a file that is named like a list of them, or else its extension."""
    name = re.sub(rf"{COMPRESSED}|\.zip$", "", name.lower())
    if _VERTEX_FILE.fullmatch(name):
        return "vertices"
    return re.sub(r"\.[\d_-]+$", "", posixpath.splitext(name)[1])
