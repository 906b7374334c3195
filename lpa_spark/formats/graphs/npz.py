"""This module reads NumPy's files: a sparse matrix that SciPy saved, or one dense array."""

import zipfile
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

import numpy as np

from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.graphs.arrays import read_array
from lpa_spark.formats.graphs.objects import read_matrix
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.parts import Part

NUMPY_MAGIC = rb"\x93NUMPY|PK\x03\x04[\s\S]{26}[^\0/]{1,200}?\.npy"
"""An .npy file has a signature, and an .npz file is a zip archive whose first member is one."""

_GROWTH = 8
_DAMAGE = (ValueError, TypeError, LookupError, OverflowError, RuntimeError, SyntaxError, TokenError)
"""NumPy, SciPy and zipfile raise these on a damaged file."""


def read_npz(part: Part, into: Collector) -> None:
    """Add the matrix or the array of edges in the file. Its vertices count from 0, as they do in Python."""
    with part.seekable() as stream:
        try:
            content = _load(stream, part)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{part.name} holds no matrix or array that can be read: {error}") from None
    (read_array if isinstance(content, np.ndarray) else read_matrix)(content, into, part.name)


def _load(stream: Any, part: Part) -> Any:
    """Return the file's sparse matrix, or its only array. Pickled objects are never loaded."""
    import scipy.sparse

    if not part.head.startswith(b"PK"):
        return np.load(stream, allow_pickle=False)
    unpacked = sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist())
    limits.require_memory(unpacked * _GROWTH, part.name)
    stream.seek(0)
    stored: Mapping[str, np.ndarray] = np.load(stream, allow_pickle=False)
    if len(stored) == 1:
        return next(iter(stored.values()))
    if "format" not in stored:
        raise InputError(
            f"{part.name} holds several arrays ({', '.join(list(stored)[:8])}): save just the graph, with "
            "scipy.sparse.save_npz or numpy.save"
        )
    stream.seek(0)
    matrix = scipy.sparse.load_npz(stream)
    # SciPy trusts the stored indices, so damaged ones could crash what follows.
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
