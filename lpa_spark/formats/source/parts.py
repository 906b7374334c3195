"""This module finds the files behind a path: a folder's parts, a glob's matches and an archive's members."""

import bz2
import gzip
import io
import lzma
import os
import posixpath
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import pyarrow as pa

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.folders import COMPRESSED, NOT_DATA, edge_files, list_files, map_files
from lpa_spark.formats.source.table_logs import Partition
from lpa_spark.storage.files import FileSystem, is_local, local_path, storage_error

CHUNK_BYTES = 1 << 20
HEAD_BYTES = 1 << 16
START_BYTES = 1 << 12

_CODECS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gz": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "zst": (rb"\x28\xb5\x2f\xfd", lambda file: io.BufferedReader(pa.CompressedInputStream(file, "zstd"))),
}
_SAMPLED_PARTS = 16
_PACKING_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@dataclass
class Part:
    """A part is one stream of bytes, which can be opened any number of times."""

    name: str
    size: int
    """As stored."""
    opener: Callable[[], AbstractContextManager[Any]]
    archived: bool = False
    partition: Partition = field(default_factory=dict)

    @cached_property
    def _stored_start(self) -> bytes:
        with damage_reported(self.name), self.opener() as file:
            return file.read(START_BYTES)

    @cached_property
    def start(self) -> bytes:
        """Return the first 4 KB, unpacked. Of most parts in a folder, the driver needs no more."""
        if self.codec is None:
            return self._stored_start
        with self.open() as file:
            return file.read(START_BYTES)

    @cached_property
    def codec(self) -> str | None:
        """Name the compression by the content, since names lie, as when a browser has unpacked a download."""
        start = self._stored_start
        return next((name for name, (magic, _) in _CODECS.items() if re.match(magic, start)), None)

    @cached_property
    def head(self) -> bytes:
        """Return the first 64 KB, unpacked."""
        with self.open() as file:
            return file.read(HEAD_BYTES)

    @property
    def extension(self) -> str:
        """Return the name's extension in lower case, without that of the compression."""
        name = re.sub(COMPRESSED, "", self.name.lower())
        return posixpath.splitext(name)[1]

    @contextmanager
    def open(self) -> Iterator[Any]:
        """Open the content, and unpack it as it is read."""
        with damage_reported(self.name), self.opener() as file:
            if self.codec is None:
                yield file
            else:
                with _CODECS[self.codec][1](file) as unpacked:
                    yield unpacked

    def chunks(self, growth: int = 0) -> Iterator[bytes]:
        """Yield the content. A reader that keeps `growth` bytes for each is stopped while memory lasts."""
        budget = limits.memory_budget() if growth else 0
        with self.open() as file:
            total, size = 0, HEAD_BYTES
            while chunk := file.read(size):
                total, size = total + len(chunk), CHUNK_BYTES
                limits.require_memory(total * growth, f"the start of {self.name} alone", budget)
                yield chunk

    @contextmanager
    def seekable(self) -> Iterator[Any]:
        """Open the content for random access, unpacking it into memory first if it is compressed."""
        if self.codec or self.archived:
            with damage_reported(self.name):
                yield io.BytesIO(b"".join(self.chunks(growth=3)))
        else:
            with self.open() as file:
                yield file

    def unpacked_size(self) -> int:
        """Estimate the size of the content from how well its start compresses."""
        if self.codec is None or not self.head:
            return self.size
        ratio = len(self.head) / len(zlib.compress(self.head))
        return int(self.size * min(ratio, 10) * (1 if self.codec == "gz" else 1.4))


@contextmanager
def damage_reported(name: str) -> Iterator[None]:
    """Turn what a library raises on a bad file into one clear message."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"there is not enough memory to read {name}: try {option_value('engine', 'graphframes')}"
        ) from None
    except (OSError, UnicodeDecodeError, pa.ArrowException, *_PACKING_ERRORS) as error:
        if isinstance(error, OSError) and error.strerror:
            raise storage_error(error, f"cannot read {name}") from None
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{name} is damaged or cut short: {cause}") from None


def find_parts(path: str, fs: FileSystem) -> list[Part]:
    """Return every part behind a path that is not empty."""
    if not path:
        raise InputError("the input path is empty")

    def parts_in(file: str) -> list[Part]:
        if is_local(file) and os.path.exists(local := local_path(file)) and not os.path.isfile(local):
            raise InputError(f"{file} is a pipe or a device, which can be read only once: save it first")
        with damage_reported(file):
            stored = Part(file, fs.size(file), partial(fs.open, file), partition=files[file])
        return [part for part in _members(stored) if part.start]

    with damage_reported(path):
        files = list_files(path, fs)
    return [part for parts in map_files(parts_in, list(files)) for part in parts]


def _members(file: Part) -> list[Part]:
    """Return the members of a zip or tar archive, or the file itself if it is none."""
    if file.start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with file.seekable() as stream, _zip_errors(file), zipfile.ZipFile(stream) as archive:
            sizes = {e.filename: e.file_size for e in archive.infolist() if e.filename[-1:] not in "/"}
        if "[Content_Types].xml" in sizes or (sizes and all(name.endswith(".npy") for name in sizes)):
            return [file]
        if "mimetype" in sizes:
            raise InputError(f"{file.name} is an OpenDocument file: save it as xlsx or CSV")
        opener = _zip_member
    elif file.start[257:262] == b"ustar":
        with file.open() as stream, tarfile.open(fileobj=stream, mode="r|") as tar:
            sizes = {entry.name: entry.size for entry in tar if entry.isfile()}
        opener = _tar_member
    else:
        return [file]
    hidden = {name for name in sizes if any(map(NOT_DATA.fullmatch, posixpath.normpath(name).split("/")))}
    return [
        Part(f"{file.name}/{name}", sizes[name], partial(opener, file, name), True, file.partition)
        for name in edge_files(sorted(sizes.keys() - hidden), file.name)
    ]


@contextmanager
def _zip_errors(file: Part) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # These are zipfile's words for a password, an unknown compression and a garbled directory.
    except (RuntimeError, ValueError) as error:
        raise InputError(f"cannot unpack {file.name}: {error}") from None


@contextmanager
def _zip_member(file: Part, name: str) -> Iterator[Any]:
    with file.seekable() as stream, zipfile.ZipFile(stream) as archive:
        with _zip_errors(file):
            member = archive.open(name)
        with member:
            yield member


@contextmanager
def _tar_member(file: Part, name: str) -> Iterator[Any]:
    with file.open() as stream, tarfile.open(fileobj=stream, mode="r|") as tar:
        yield tar.extractfile(next(entry for entry in tar if entry.name == name and entry.isfile()))


def sampled_parts(parts: Sequence[Part]) -> Sequence[Part]:
    """Return a few parts, spread evenly, since each shows only one value of a partition column."""
    return parts[:: -(-len(parts) // _SAMPLED_PARTS)]
