"""A checkpoint keeps the state of a run on reliable storage, so that a later run can go on from it.

    FOLDER/lpa-spark-checkpoints/round-000020-1f3a9c5e/
        NAME/             one Parquet folder for each DataFrame
        checkpoint.json   written last: the format, the version of lpa-spark, the identity, the values,
                          and each file's size

A checkpoint is never renamed, so it is as safe on an object store as on a disk.
"""

import json
import os
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name
from lpa_spark.engines.spark.io.write import written_parts
from lpa_spark.engines.spark.runtime.hadoop import HadoopFileSystem, escape_glob
from lpa_spark.errors import InputError, LpaSparkError
from lpa_spark.storage.files import join, read_json, storage_error, to_json, write_json
from lpa_spark.version import __version__

FORMAT_VERSION = 1
_MANIFEST = "checkpoint.json"
_NAME = re.compile(r"round-(\d+)-[0-9a-f]{8}")


class Checkpoint(NamedTuple):
    """This is the state of a run after a round."""

    round: int
    frames: dict[str, DataFrame]
    values: dict[str, Any]
    version: str | None
    """This version of lpa-spark wrote it. Those before 0.2.0 did not say."""


class Checkpoints:
    """This saves and finds the checkpoints of runs with one `identity`, which is their options and graph.

    Making one tries the folder, so that a bad path is refused before the rounds start.
    """

    def __init__(
        self, spark: SparkSession, folder: str | os.PathLike[str], identity: Mapping[str, Any]
    ) -> None:
        self._spark, self._fs = spark, HadoopFileSystem(spark)
        self._shown = os.fspath(folder)
        self._folder = join(self._fs.resolve(self._shown), "lpa-spark-checkpoints")
        self._identity = json.loads(to_json(dict(identity)))
        try:
            self._fs.mkdir(self._folder)
        except OSError as error:
            raise storage_error(error, f"cannot keep checkpoints in {self._shown}") from None

    def save(self, round: int, frames: Mapping[str, DataFrame], values: Mapping[str, Any]) -> None:
        """Store the state after a round, then delete the checkpoints before it.

        So `frames` must not be lazy views of an earlier checkpoint once this returns.
        """
        name = f"round-{round:06d}-{secrets.token_hex(4)}"
        folder = join(self._folder, name)
        manifest = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "round": round,
            "identity": self._identity,
        }
        try:
            stored = {key: self._write(join(folder, key), frame) for key, frame in frames.items()}
            self._fs.mkdir(folder)
            self._fs.sync(folder)
            manifest |= {"values": dict(values), "frames": stored}
            write_json(self._fs, join(folder, _MANIFEST), manifest)
            self._fs.sync(folder)
        except BaseException as error:
            with suppress(Exception):
                self._delete(name)
            if isinstance(error, OSError):
                raise LpaSparkError(f"cannot write a checkpoint in {self._shown}: {error.strerror}") from None
            raise
        for other in self._names():
            if other != name:
                self._delete(other)

    def latest(self) -> Checkpoint | None:
        """Return the last whole checkpoint. Its frames are read lazily."""
        for name in reversed(self._names()):
            folder = join(self._folder, name)
            manifest = read_json(self._fs, join(folder, _MANIFEST))
            if manifest is None:
                continue
            self._check(manifest)
            frames = manifest["frames"]
            if all(self._is_whole(join(folder, key), frames[key]["files"]) for key in frames):
                read = {key: self._read(join(folder, key), frames[key]["schema"]) for key in frames}
                return Checkpoint(manifest["round"], read, manifest["values"], manifest.get("version"))
            log.warning(f"ignoring the damaged checkpoint {folder}")
        return None

    def clear(self) -> None:
        """Delete every checkpoint, and nothing else in the folder."""
        for name in self._names():
            self._delete(name)
        with suppress(OSError):
            self._fs.delete(self._folder, recursive=False)

    def _names(self) -> list[str]:
        """List the checkpoints, whole or not, from the earliest round to the latest."""
        names = self._fs.list(self._folder) if self._fs.exists(self._folder) else []
        return sorted(filter(_NAME.fullmatch, names), key=lambda name: int(name.split("-")[1]))

    def _write(self, folder: str, frame: DataFrame) -> dict[str, Any]:
        frame.write.parquet(folder)
        files = {part: self._fs.size(join(folder, part)) for part in written_parts(self._fs, folder)}
        return {"schema": frame.schema.jsonValue(), "files": files}

    def _is_whole(self, folder: str, files: Mapping[str, int]) -> bool:
        paths = {join(folder, part): size for part, size in files.items()}
        return all(self._fs.exists(path) and self._fs.size(path) == size for path, size in paths.items())

    def _read(self, folder: str, schema: dict[str, Any]) -> DataFrame:
        return self._spark.read.schema(StructType.fromJson(schema)).parquet(escape_glob(folder))

    def _delete(self, name: str) -> None:
        # Space that is not freed now is freed by the next save, and is no reason to end a long run.
        with suppress(OSError):
            self._fs.delete(join(self._folder, name, _MANIFEST))
            self._fs.delete(join(self._folder, name))

    def _check(self, manifest: Mapping[str, Any]) -> None:
        """Refuse a checkpoint of a later format or of another run."""
        version = manifest.get("format_version")
        if version not in range(1, FORMAT_VERSION + 1):
            problem = f"has format version {version}, and this lpa-spark reads up to {FORMAT_VERSION}"
        elif differences := list(_differences(manifest["identity"], self._identity)):
            problem = f"is of another run: {'; '.join(differences)}"
        else:
            return
        raise InputError(
            f"the checkpoint in {self._shown} {problem}. Run without {option_name('resume')} to start "
            f"afresh, or name another {option_name('checkpoint_dir')}"
        )


def _differences(then: Any, now: Any, name: str = "") -> Iterator[str]:
    """Describe each value in which two nested dictionaries differ."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key in then | now:
            yield from _differences(then.get(key), now.get(key), f"{name} {key}".strip())
    elif then != now:
        yield f"{name} was {then} and is now {now}"
