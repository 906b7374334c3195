"""This module reads covers, and the seeds, modes and classes that have the same forms."""

import os
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.core.progress import log
from lpa_spark.errors import InputError
from lpa_spark.formats.covers import from_objects, from_text, records
from lpa_spark.formats.covers.lines import parse_community_line
from lpa_spark.formats.covers.request import Request
from lpa_spark.formats.edges.names import EXACT_FLOATS
from lpa_spark.storage.files import LocalFileSystem, join, split
from lpa_spark.storage.output import COMMUNITIES_FILE, MEMBERSHIPS_FILE, RUN_FILE


def read_cover(source: Any, request: Request | None = None) -> pd.DataFrame:
    """Read a cover into the columns `vertex`, `community` and, if the source has it, `strength`.

    No pair is repeated. A vertex whose community is missing is left out, with a warning.
    """
    request = request or Request()
    if isinstance(source, str | os.PathLike):
        where = os.fspath(source)
        cover = _read_path(where, request)
    else:
        where = f"the {request.role}"
        # A result has memberships, and a clustering of cdlib has communities. A table may have such columns.
        for attribute in () if hasattr(source, "columns") else ("memberships", "communities"):
            source = getattr(source, attribute, source)
        cover = from_objects.read_object(source, request, where)
    missing = cover["community"].isna()
    if missing.any():
        if missing.all():
            raise InputError(f"{where} gives no vertex a community")
        # A table of all vertices gives only some of them a seed.
        report = log.info if request.role == "seeds" else log.warning
        report(f"{where} has no value for {missing.sum():,} of its {len(cover):,} rows, which are left out")
        cover = cover[~missing]
    numbered = ("vertex",) if request.keeps_spelling else ("vertex", "community")
    cover = cover.assign(**{name: _as_whole_numbers(cover[name]) for name in numbered})
    _warn_of_lookalikes(cover["community"], where)
    try:
        return cover.drop_duplicates(["vertex", "community"], ignore_index=True)
    except TypeError as error:
        raise InputError(f"{where}: vertices and communities must be hashable ({error})") from None


def _warn_of_lookalikes(labels: pd.Series, where: str) -> None:
    """Warn if two labels differ only in letter case, Unicode form or a final period, as typed ones may."""
    if pd.api.types.infer_dtype(labels) != "string":
        return
    seen: dict[str, str] = {}
    for label in labels.unique():
        other = seen.setdefault(unicodedata.normalize("NFKC", label).casefold().strip(" ."), label)
        if other != label:
            log.warning(f"{where}: {other!a} and {label!a} look alike, and are taken as different")
            return


def _as_whole_numbers(values: pd.Series) -> pd.Series:
    """Return floats as integers if all are whole, since pandas makes floats of any column that has a gap."""
    if pd.api.types.infer_dtype(values) not in ("floating", "mixed-integer-float", "decimal", "integer"):
        return values
    numbers = values.to_numpy(np.float64)
    if ((numbers == np.floor(numbers)) & (np.abs(numbers) < EXACT_FLOATS)).all():
        return pd.Series(numbers.astype(np.int64), values.index)
    return values


def _read_path(path: str, request: Request) -> pd.DataFrame:
    """Return the memberships in an output folder, or in a file or folder of any supported form."""
    fs = request.fs or LocalFileSystem()
    if fs.exists(join(path, MEMBERSHIPS_FILE)):
        if not fs.exists(join(path, RUN_FILE)):
            raise InputError(f"{path} has no run.json, so the run that wrote it did not finish")
        path = join(path, MEMBERSHIPS_FILE)
    folder, name = split(path.rstrip("/"))
    is_ours = name in (COMMUNITIES_FILE, "memberships.csv") and fs.exists(join(folder, RUN_FILE))
    opened = records.open_records(path, fs, tidy=not is_ours)
    if opened.table is not None:
        return from_objects.read_table(opened.table.to_pandas(integer_object_nulls=True), request, path)
    if is_ours and name == COMMUNITIES_FILE and request.layout != "vertices":
        lines = (line for file in opened.files for _, line in file.lines(records.GROWTH))
        return from_text.number_lines([parse_community_line(line) for line in lines if line])
    return from_text.read_text(opened.files, request, path)
