"""This module reaches any file system that Spark can, through Hadoop's API in the driver's JVM."""

import errno
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO, cast

from py4j.java_gateway import is_instance_of
from py4j.protocol import Py4JError, Py4JJavaError
from pyspark import SparkContext
from pyspark.errors import IllegalArgumentException, PySparkException
from pyspark.sql import SparkSession

from lpa_spark.core.spelling import option_name
from lpa_spark.engines.spark.runtime.compat import is_connect
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line, is_outage
from lpa_spark.errors import InputError, SetupError
from lpa_spark.storage.files import FileSystem, LocalFileSystem, file_uri, is_local, uri_scheme

_CHUNK = 1 << 20
# Any other scheme is taken for an object store, whose slower protocol is safe everywhere.
_ATOMIC_SCHEMES = frozenset({"file", "hdfs", "webhdfs", "swebhdfs", "viewfs", "ofs"})
_ERROR_NUMBERS = {
    "java.io.FileNotFoundException": errno.ENOENT,
    "org.apache.hadoop.fs.FileAlreadyExistsException": errno.EEXIST,
    "org.apache.hadoop.fs.ParentNotDirectoryException": errno.ENOTDIR,
    "org.apache.hadoop.security.AccessControlException": errno.EACCES,
    "java.nio.file.AccessDeniedException": errno.EACCES,
}
_LOCAL = LocalFileSystem()


def escape_glob(path: str) -> str:
    """Return a path in the form in which Spark's readers take it literally."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def file_system(spark: SparkSession) -> FileSystem:
    """Return the file system on which the driver finds paths: Hadoop's, or a Connect client's own disk."""
    return _ClientFileSystem() if is_connect(spark) else HadoopFileSystem(spark)


def hadoop_settings(spark: SparkSession) -> Any:
    """Return a classic session's Hadoop configuration."""
    try:
        # Unlike the context's, this has the credentials that were set on the session. It is not a public API.
        return spark._jsparkSession.sessionState().newHadoopConf()
    except Py4JError:
        context: Any = spark.sparkContext
        return context._jsc.hadoopConfiguration()


class _ClientFileSystem(LocalFileSystem):
    """This is the disk of a Spark Connect client, which cannot list or rename the cluster's files."""

    def _local(self, path: str) -> str:
        if not is_local(path):
            raise InputError(
                f"Spark Connect gives no access to the cluster's file system, so {path} cannot be used. Read "
                f"a DataFrame or table:NAME, and write with {option_name('table')} or "
                "result.memberships.write. Or use spark-submit"
            )
        return super()._local(path)


class HadoopFileSystem:
    """This `FileSystem` takes paths of any scheme. One without is on Hadoop's default file system."""

    def __init__(self, spark: SparkSession) -> None:
        jvm: Any = spark.sparkContext._jvm
        self._path_class = jvm.org.apache.hadoop.fs.Path
        self._settings = hadoop_settings(spark)

    def resolve(self, path: str) -> str:
        with self._at(path) as (_, place):
            qualified = place.toString()
        if not is_local(qualified):
            return qualified
        # Hadoop drops "link/.." as text, and knows nothing of "~".
        return file_uri(_LOCAL.resolve(path))

    def open(self, path: str) -> BinaryIO:
        with self._at(path) as (fs, place):
            if is_local(place.toString()):
                # py4j moves only some megabytes a second.
                return _LOCAL.open(place.toString())
            reader = _Reader(fs.open(place), fs.getFileStatus(place).getLen(), path)
        return cast(BinaryIO, io.BufferedReader(reader, _CHUNK // 16))

    def create(self, path: str, exclusive: bool = False) -> BinaryIO:
        with self._at(path) as (fs, place):
            return cast(BinaryIO, io.BufferedWriter(_Writer(fs.create(place, not exclusive), path), _CHUNK))

    def exists(self, path: str) -> bool:
        with self._at(path) as (fs, place):
            return fs.exists(place)

    def is_dir(self, path: str) -> bool:
        with self._at(path) as (fs, place):
            return fs.isDirectory(place)

    def size(self, path: str) -> int:
        with self._at(path) as (fs, place):
            return fs.getFileStatus(place).getLen()

    def list(self, path: str) -> Sequence[str]:
        with self._at(path) as (fs, place):
            return sorted(status.getPath().getName() for status in fs.listStatus(place))

    def glob(self, pattern: str) -> Sequence[str]:
        with self._at(pattern) as (fs, place):
            return sorted(status.getPath().toString() for status in fs.globStatus(place) or ())

    def mkdir(self, path: str) -> None:
        with self._at(path) as (fs, place):
            if not fs.mkdirs(place):
                raise PermissionError(errno.EACCES, "the folder cannot be made", path)

    def rename(self, source: str, target: str) -> None:
        with self._at(source) as (fs, old), self._at(target) as (_, new):
            if is_local(old.toString()):
                # Where a local rename fails, Hadoop copies instead, which is not atomic.
                _LOCAL.rename(old.toString(), new.toString())
            elif fs.exists(new):
                # Hadoop would move the source into the target.
                raise FileExistsError(errno.EEXIST, "it exists", target)
            elif not fs.rename(old, new):
                raise OSError(errno.EIO, f"it cannot be renamed to {target}", source)

    def renames_atomically(self, path: str) -> bool:
        return uri_scheme(self.resolve(path)) in _ATOMIC_SCHEMES

    def swap(self, first: str, second: str) -> bool:
        first, second = self.resolve(first), self.resolve(second)
        return is_local(first) and _LOCAL.swap(first, second)

    def delete(self, path: str, recursive: bool = True) -> None:
        if uri_scheme(path) == "file":
            # A run that is told to end can then tidy up, though spark-submit's JVM has gone first.
            _LOCAL.delete(path, recursive)
            return
        with self._at(path) as (fs, place):
            if not fs.delete(place, recursive) and fs.exists(place):
                raise OSError(errno.EIO, "it cannot be deleted", path)

    def sync(self, path: str) -> None:
        # A remote file system has replicated a file by the time that it is closed.
        if is_local(resolved := self.resolve(path)):
            _LOCAL.sync(resolved)

    @contextmanager
    def _at(self, path: str) -> Iterator[tuple[Any, Any]]:
        """Yield Hadoop's file system for a path and its qualified Path. Java's errors become OSError."""
        with _as_os_error(path):
            try:
                # The long form keeps a colon in a name, as in a time of day, from being read as a scheme.
                place = self._path_class(path) if uri_scheme(path) else self._path_class(None, None, path)
                fs = place.getFileSystem(self._settings)
                place = fs.makeQualified(place)
            except (Py4JJavaError, PySparkException) as error:
                if is_outage(error):
                    raise
                if "ClassNotFoundException" in first_line(error):
                    raise SetupError(
                        f"Spark lacks the connector for {path!r}: {first_line(error)}. Add it with --jars or "
                        "--packages"
                    ) from None
                raise InputError(f"Spark cannot open {path!r}: {first_line(error)}") from None
            if fs.getUri().getScheme() == "file" and _is_a(fs, "org.apache.hadoop.fs.ChecksumFileSystem"):
                # This one leaves no .crc files beside ours.
                fs = fs.getRawFileSystem()
            yield fs, place


def _is_a(value: Any, java_class: str) -> bool:
    return is_instance_of(SparkContext._gateway, value, java_class)


@contextmanager
def _as_os_error(path: str) -> Iterator[None]:
    """Turn a failure in the JVM into the OSError that a local disk would raise."""
    try:
        yield
    except Py4JJavaError as error:
        if "UnknownStoreException" in first_line(error):
            raise InputError(f"the bucket of {path} does not exist") from None
        numbers = (number for name, number in _ERROR_NUMBERS.items() if _is_a(error.java_exception, name))
        raise OSError(next(numbers, errno.EIO), first_line(error), path) from None
    except SPARK_ERRORS as error:
        # This is how HDFS refuses a name, such as one with a colon.
        is_bad_name = isinstance(error, IllegalArgumentException) and not is_outage(error)
        raise OSError(errno.EINVAL if is_bad_name else errno.EIO, first_line(error), path) from None


class _Stream(io.RawIOBase):
    """This wraps one of Hadoop's streams as a Python file."""

    def __init__(self, stream: Any, path: str) -> None:
        self._stream = stream
        self.name = path

    def tell(self) -> int:
        return self._stream.getPos()

    def close(self) -> None:
        if not self.closed:
            super().close()
            with _as_os_error(self.name):
                self._stream.close()


class _Reader(_Stream):
    def __init__(self, stream: Any, size: int, path: str) -> None:
        super().__init__(stream, path)
        self._size = size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self.tell(), io.SEEK_END: self._size}[whence]
        with _as_os_error(self.name):
            self._stream.seek(min(origin + offset, self._size))
        return self.tell()

    def readinto(self, buffer: Any) -> int:
        with _as_os_error(self.name):
            data = self._stream.readNBytes(min(len(buffer), _CHUNK))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(_CHUNK), b""))


class _Writer(_Stream):
    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        chunk = bytes(data[:_CHUNK])
        with _as_os_error(self.name):
            self._stream.write(chunk, 0, len(chunk))
        return len(chunk)
