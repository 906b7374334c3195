"""This module defines the few file operations that both engines need, and runs them on a local disk."""

import ctypes
import errno
import glob
import json
import os
import posixpath
import re
import shutil
import stat
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO, Protocol

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError, LpaSparkError

_FILE_PREFIX = re.compile(r"(?i)^file:(//(localhost)?(?=/))?")
_WRONG_PATH = {
    errno.ENOENT,
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EEXIST,
    errno.EINVAL,
    errno.ENAMETOOLONG,
    errno.ELOOP,
}
"""These errors come back on every try. Any other, such as a timeout or a full disk, may pass."""


class FileSystem(Protocol):
    """A file system takes paths as strings, joined with `join`, and reports a failure as an OSError."""

    def resolve(self, path: str) -> str:
        """Return the absolute path with links followed, so that two names of one place compare equal."""

    def open(self, path: str) -> BinaryIO:
        """Return a seekable reader of a file."""

    def create(self, path: str, exclusive: bool = False) -> BinaryIO:
        """Return a writer of a file. With `exclusive`, a file that exists raises FileExistsError."""

    def exists(self, path: str) -> bool: ...

    def is_dir(self, path: str) -> bool: ...

    def size(self, path: str) -> int: ...

    def list(self, path: str) -> Sequence[str]:
        """Return the names in a folder, sorted."""

    def glob(self, pattern: str) -> Sequence[str]:
        """Return the paths that match a pattern, sorted."""

    def mkdir(self, path: str) -> None:
        """Make a folder and its parents, unless it exists."""

    def rename(self, source: str, target: str) -> None:
        """Move a file or a folder. A target that exists raises FileExistsError."""

    def renames_atomically(self, path: str) -> bool:
        """Return whether a folder moves in one step. An object store copies one file after another."""

    def swap(self, first: str, second: str) -> bool:
        """Exchange two folders in one step, or return False if this file system cannot."""

    def delete(self, path: str, recursive: bool = True) -> None:
        """Delete a file or a folder, if it exists. A link is not followed."""

    def sync(self, path: str) -> None:
        """Make all that is under a folder survive a power cut."""


def join(folder: str, *names: str) -> str:
    return posixpath.join(folder, *names)


def split(path: str) -> tuple[str, str]:
    """Return a path's folder and name. The folder keeps its slash, without which hdfs:/// would be no URI."""
    name = posixpath.basename(path)
    return path.removesuffix(name), name


def uri_scheme(path: str) -> str | None:
    """Return the scheme of a path such as hdfs://host/a or file:/a. A Windows drive is not one."""
    match = re.match(r"([A-Za-z][\w+.-]+):/", path) or re.match(r"(?i)(file):[a-z]:[/\\]", path)
    return match[1].lower() if match else None


def is_local(path: str) -> bool:
    """Return whether a path has no scheme, or the scheme file."""
    return uri_scheme(path) in (None, "file")


def is_below_root(path: str) -> bool:
    """Return whether a resolved path is anything but the top of a disk or a bucket."""
    return "/" in path.split("://")[-1].rstrip("/")


def local_path(path: str) -> str:
    """Return the system's name for a path or a file: URI. As in Hadoop, a URI is not percent-encoded."""
    if not is_local(path):
        raise InputError(
            f"{path} is not on a local disk, so it needs {option_value('engine', 'graphframes')}"
        )
    if not uri_scheme(path):
        return os.path.expanduser(path)
    path = _FILE_PREFIX.sub("", path)
    # Hadoop writes a Windows drive as file:/C:/folder.
    return re.sub(r"^/(?=[A-Za-z]:)", "", path) if sys.platform == "win32" else path


def file_uri(path: str) -> str:
    """Return a path without a scheme as an absolute file: URI, which Hadoop cannot take for a remote one."""
    if uri_scheme(path) or not path:
        return path
    absolute = os.path.join(os.getcwd(), os.path.expanduser(path)).replace(os.sep, "/")
    return "file:/" + absolute.removeprefix("/")


def storage_error(error: OSError, action: str) -> LpaSparkError:
    """Return the error for an action that failed: InputError if its path is wrong, else one for a retry."""
    kind = InputError if error.errno in _WRONG_PATH else LpaSparkError
    return kind(f"{action}: {error.strerror or error}")


def read_json(fs: FileSystem, path: str) -> dict[str, Any] | None:
    """Return the object in a JSON file, or None if the file is absent, cut short or something else."""
    if not fs.exists(path) or fs.is_dir(path):
        return None
    with fs.open(path) as file:
        try:
            content = json.loads(file.read())
        except ValueError:
            return None
    return content if isinstance(content, dict) else None


def write_json(fs: FileSystem, path: str, content: dict[str, Any]) -> None:
    text = to_json(content)
    with fs.create(path) as file:
        file.write(text.encode())


def to_json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2, default=_plain_number) + "\n"


def _plain_number(value: Any) -> Any:
    """Return a NumPy number or array as Python's own, which JSON can store."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored as JSON")


class LocalFileSystem:
    """This `FileSystem` is the driver's own disk, and needs no JVM."""

    def _local(self, path: str) -> str:
        return local_path(path)

    def resolve(self, path: str) -> str:
        return os.path.realpath(self._local(path)).replace(os.sep, "/")

    def open(self, path: str) -> BinaryIO:
        return open(self._local(path), "rb")

    def create(self, path: str, exclusive: bool = False) -> BinaryIO:
        return open(self._local(path), "xb") if exclusive else open(self._local(path), "wb")

    def exists(self, path: str) -> bool:
        return _status(os.lstat, self._local(path)) is not None

    def is_dir(self, path: str) -> bool:
        status = _status(os.stat, self._local(path))
        return status is not None and stat.S_ISDIR(status.st_mode)

    def size(self, path: str) -> int:
        return os.path.getsize(self._local(path))

    def list(self, path: str) -> Sequence[str]:
        return sorted(os.listdir(self._local(path)))

    def glob(self, pattern: str) -> Sequence[str]:
        return sorted(glob.glob(self._local(pattern), include_hidden=True))

    def mkdir(self, path: str) -> None:
        os.makedirs(self._local(path), exist_ok=True)

    def rename(self, source: str, target: str) -> None:
        if self.exists(target):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target)
        os.rename(self._local(source), self._local(target))

    def renames_atomically(self, path: str) -> bool:
        return True

    def swap(self, first: str, second: str) -> bool:
        if sys.platform not in ("linux", "darwin"):
            return False
        # Python wraps neither call. Both take 2 as the flag that asks for an exchange.
        libc, exchange, current_folder = ctypes.CDLL(None), 2, -100
        one, other = os.fsencode(self._local(first)), os.fsencode(self._local(second))
        if hasattr(libc, "renameat2"):
            return libc.renameat2(current_folder, one, current_folder, other, exchange) == 0
        return hasattr(libc, "renamex_np") and libc.renamex_np(one, other, exchange) == 0

    def delete(self, path: str, recursive: bool = True) -> None:
        path = self._local(path)
        with suppress(FileNotFoundError):
            if os.path.islink(path) or not os.path.isdir(path):
                os.unlink(path)
            elif recursive:
                shutil.rmtree(path)
            else:
                os.rmdir(path)

    def sync(self, path: str) -> None:
        for folder, _, names in os.walk(self._local(path)):
            for name in [*names, os.curdir]:
                _flush(os.path.join(folder, name))


def _status(look_up: Callable[[str], os.stat_result], path: str) -> os.stat_result | None:
    """Return a path's status, or None if it is wrong. A mount that does not answer raises OSError."""
    try:
        return look_up(path)
    except ValueError:
        return None
    except OSError as error:
        if error.errno in _WRONG_PATH:
            return None
        raise


def _flush(path: str) -> None:
    """Make one file or folder survive a power cut."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Some file systems cannot flush a folder. A full or failing disk must still be heard of.
        if error.errno not in (errno.EINVAL, errno.EACCES, errno.EBADF, errno.ENOTSUP):
            raise
