"""An output folder appears whole or not at all, and never at the cost of the last good one.

A run writes to a staging folder in `.NAME.lpa-spark`, beside OUTPUT. To publish, it exchanges the two
folders in one step where the file system can. Elsewhere it moves the old result to `previous`, and the new
one in. If it dies between the two, the next run puts `previous` back before it does anything else.
"""

import errno
import os
import posixpath
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError, LpaSparkError
from lpa_spark.storage.files import (
    FileSystem,
    file_uri,
    is_below_root,
    is_local,
    join,
    local_path,
    read_json,
    storage_error,
    write_json,
)
from lpa_spark.storage.lock import Lock

FORMAT_VERSION = 1
RUN_FILE = "run.json"
MEMBERSHIPS_FILE = "memberships.parquet"
COMMUNITIES_FILE = "communities.txt"
SUMMARY_FILE = "communities.parquet"

_DISK_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}


def read_run(fs: FileSystem, path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the content of an output's run.json, or raise InputError if this version cannot read it."""
    path = os.fspath(path)
    run = _read_run_file(fs, path)
    if run is None:
        previous = join(_work_folder(fs.resolve(path)), "previous")
        if _read_run_file(fs, previous) is not None:
            raise InputError(f"a run died while replacing {path}. The last good result is in {previous}")
        if not fs.exists(path):
            raise InputError(f"{path} does not exist")
        files = f"{RUN_FILE} or {MEMBERSHIPS_FILE}"
        raise InputError(f"{path} is not an output of lpa-spark: it lacks our {files}")
    if not 1 <= run["format_version"] <= FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {run['format_version']}, and this lpa-spark reads up to "
            f"{FORMAT_VERSION}. Upgrade lpa-spark"
        )
    return run


class Output:
    """Within this context, a run fills `staging` and then calls `publish`. Leaving earlier leaves no trace.

    Enter it before the work starts, since that is when a bad path is refused. `keep` lists paths that the
    run needs, such as its input and its checkpoint folder: none may lie in the folder that is replaced.
    """

    def __init__(
        self,
        fs: FileSystem,
        path: str | os.PathLike[str],
        overwrite: bool = False,
        keep: Iterable[str | os.PathLike[str] | None] = (),
    ) -> None:
        self._fs, self._overwrite, self._shown = fs, overwrite, os.fspath(path)
        if not self._shown:
            raise InputError("the output path is empty")
        self.path = fs.resolve(self._shown)
        self._keep = [os.fspath(kept) for kept in keep if kept]
        work = _work_folder(self.path)
        self._lock = Lock(fs, work, self._shown)
        self._previous = join(work, "previous")
        self._arriving = join(work, "arriving")
        self._new_parents: list[str] = []
        self.staging = join(self._lock.folder, "staging")

    def __enter__(self) -> Self:
        try:
            self.check()
            self._new_parents = self._missing_parents()
            self._lock.acquire()
            self._recover()
            self._check_replaceable()
            self._fs.mkdir(self.staging)
        except BaseException as error:
            self._leave()
            if isinstance(error, OSError):
                raise self._user_error(error) from None
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            # Writing into a staging folder that was taken away fails in obscure ways.
            if isinstance(error, FileNotFoundError):
                self._lock.check()
        finally:
            self._leave()
        if isinstance(error, OSError) and error.errno in _DISK_FULL:
            raise self._user_error(error) from None

    def check(self) -> None:
        """Refuse a path that a run may not replace, without changing anything or taking the lock."""
        self._check_place()
        if not self._fs.exists(self._arriving) and not self._fs.exists(self._previous):
            self._check_replaceable()

    def publish(self, run: dict[str, Any]) -> None:
        """Write run.json, and put the staging folder in OUTPUT's place."""
        try:
            self._lock.check()
            write_json(self._fs, join(self.staging, RUN_FILE), {"format_version": FORMAT_VERSION} | run)
            self._fs.sync(self.staging)
            # Hours may have passed since these were checked.
            self._check_replaceable()
            self._lock.check()
            self._replace()
        except OSError as error:
            self._lock.check()
            raise self._user_error(error) from None

    def _user_error(self, error: OSError) -> LpaSparkError:
        """Return the error to report, whose kind says whether a retry can help."""
        if isinstance(error, FileNotFoundError):
            # The path was there, so something else has deleted it meanwhile.
            return LpaSparkError(f"cannot write {self._shown}: {error.strerror}")
        return storage_error(error, f"cannot write {self._shown}")

    def _check_place(self) -> None:
        """Refuse an output whose replacement would take something else with it."""
        for kept in self._keep:
            if self._contains(kept):
                raise InputError(f"{kept} lies inside the output {self._shown}, which a run replaces whole")
        if self._contains(file_uri(os.getcwd())) or self._is_root():
            raise InputError(
                f"{self._shown} cannot be replaced, since it is a mount point or holds the current folder. "
                "Name a new folder inside it as the output"
            )

    def _contains(self, path: str) -> bool:
        """Return whether a path is the output or lies inside it."""
        is_comparable = is_local(path) or not is_local(self.path)
        return is_comparable and (self._fs.resolve(path) + "/").startswith(self.path.rstrip("/") + "/")

    def _is_root(self) -> bool:
        """Return whether the output is a mount point, or the top of a file system or a bucket."""
        if is_local(self.path):
            return os.path.ismount(local_path(self.path))
        return not is_below_root(self.path)

    def _check_replaceable(self) -> None:
        """Refuse an output that exists, unless it is ours or empty, and `overwrite` is set."""
        if not self._fs.exists(self.path):
            return
        if not _is_vacant(self._fs, self.path) and _read_run_file(self._fs, self.path) is None:
            raise InputError(
                f"{self._shown} exists and is not an output of lpa-spark, so not even "
                f"{option_value('overwrite', True)} replaces it"
            )
        if not self._overwrite:
            raise InputError(
                f"{self._shown} already exists. Pass {option_value('overwrite', True)} to replace it"
            )

    def _missing_parents(self) -> list[str]:
        missing = []
        folder = posixpath.dirname(self.path)
        while is_below_root(folder) and not self._fs.exists(folder):
            missing.append(folder)
            folder = posixpath.dirname(folder)
        return missing

    def _leave(self) -> None:
        """Release the lock, and delete the parent folders that were made for an output that never came."""
        self._lock.release()
        # Only an empty folder goes, so this does nothing once the result is published.
        with suppress(OSError):
            for folder in self._new_parents:
                self._fs.delete(folder, recursive=False)

    def _replace(self) -> None:
        """Put the staging folder in the output's place, keeping the old result until the new one is whole."""
        fs = self._fs
        if fs.exists(self.path) and fs.swap(self.staging, self.path):
            return
        try:
            if fs.exists(self.path):
                _move(fs, self.path, self._previous, run_file_first=True)
            if not fs.renames_atomically(self.path):
                write_json(fs, self._arriving, {"names": list(fs.list(self.staging))})
            _move(fs, self.staging, self.path)
        finally:
            # If even this fails, the next run does it.
            with suppress(OSError):
                self._recover()

    def _recover(self) -> None:
        """End a replacement, broken off or not: either the new result stands or the old one returns."""
        fs = self._fs
        is_whole = _read_run_file(fs, self.path) is not None
        if fs.exists(self._arriving):
            if not is_whole and fs.is_dir(self.path):
                arriving = read_json(fs, self._arriving) or {"names": []}
                if not set(fs.list(self.path)) <= set(arriving["names"]):
                    return
                fs.delete(self.path)
            fs.delete(self._arriving)
        if not fs.exists(self._previous):
            return
        if is_whole or not fs.exists(join(self._previous, RUN_FILE)):
            fs.delete(join(self._previous, RUN_FILE))
            self._lock.discard(self._previous)
        elif _is_vacant(fs, self.path) or not fs.renames_atomically(self.path):
            log.warning(f"putting the last good result back in {self._shown}")
            if _is_vacant(fs, self.path):
                fs.delete(self.path, recursive=False)
            _move(fs, self._previous, self.path)


def _work_folder(output: str) -> str:
    """Return the hidden folder beside an output, which holds its lock and its staging folder."""
    parent, name = posixpath.split(output.rstrip("/"))
    return join(parent, f".{name}.lpa-spark")


def _read_run_file(fs: FileSystem, folder: str) -> dict[str, Any] | None:
    """Return the content of a folder's run.json if it is an output of ours, of any version."""
    run = read_json(fs, join(folder, RUN_FILE)) if fs.is_dir(folder) else None
    is_ours = run and isinstance(run.get("format_version"), int) and fs.exists(join(folder, MEMBERSHIPS_FILE))
    return run if is_ours else None


def _is_vacant(fs: FileSystem, path: str) -> bool:
    """Return whether a path is absent or an empty folder."""
    return not fs.exists(path) or (fs.is_dir(path) and not fs.list(path))


def _move(fs: FileSystem, source: str, target: str, run_file_first: bool = False) -> None:
    """Move a result. An object store moves it file by file, with run.json out of OUTPUT meanwhile."""
    if fs.renames_atomically(source):
        fs.rename(source, target)
    elif fs.is_dir(source):
        fs.mkdir(target)
        for name in sorted(fs.list(source), key=lambda name: name == RUN_FILE, reverse=run_file_first):
            _move(fs, join(source, name), join(target, name))
        fs.delete(source)
    elif fs.exists(target):
        # An earlier move copied this file, and died before it deleted the original.
        fs.delete(source)
    else:
        fs.rename(source, target)
