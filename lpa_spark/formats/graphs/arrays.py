"""This module tells what a dense array or a DataFrame holds: a matrix, or edges in its rows or columns."""

from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.names import is_weight, named_ends
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import object_names
from lpa_spark.formats.graphs import tables
from lpa_spark.formats.graphs.objects import add_matrix, read_matrix

_EDGE_COLUMNS = 3
"""A row of an array of edges has two ends and perhaps a weight."""
_ZERO_ENDS = 0.6
"""No edge list has this share of zeros in its first two columns. Even a star around 0 has only half."""


def read_array(array: np.ndarray, into: Collector, where: str = "the array") -> None:
    """Add a dense matrix, or an array with a row or a column for each edge."""
    if array.dtype.names and array.ndim == 1:
        tables.read_pandas(pd.DataFrame(array), into, where)
        return
    if array.ndim != 2:
        raise InputError(f"{where} must have two dimensions, with a row for each edge or each vertex")
    if _is_unlabelled_matrix(array, into, where):
        read_matrix(_as_sparse(array, where), into, where)
    elif (
        len(array) == 2
        and array.shape[1] > _EDGE_COLUMNS
        and not (into.options.columns or into.options.format)
    ):
        into.note(f"{where} has two rows, so each column is an edge")
        tables.read_pandas(pd.DataFrame(array.T).infer_objects(), into, where)
    else:
        read_rows(pd.DataFrame(array).infer_objects(), into)


def read_rows(rows: pd.DataFrame, into: Collector) -> None:
    """Add rows of edges whose columns have no names, and warn if numbers in a third column are left out."""
    options = into.options
    undecided = options.weighted is None and not options.weight_name and not options.columns
    if undecided and list(rows.columns) == [0, 1, 2] and rows[2].dtype.kind in "iuf":
        log.warning(
            f"the third value of each edge is left out: pass {option_value('weighted', True)} if it is the "
            "weight"
        )
    if options.columns or options.weight_name:
        # A column's number, which counts from 1, must not be taken for one of pandas' labels from 0.
        rows = rows.set_axis(range(1, rows.shape[1] + 1), axis=1)
    tables.read_pandas(rows, into, "the list of edges")


def _is_unlabelled_matrix(array: np.ndarray, into: Collector, where: str) -> bool:
    """Tell a matrix from an array of edges, and raise InputError where either is plausible."""
    options, (height, width) = into.options, array.shape
    if options.format or options.columns or array.dtype.kind not in "biuf" or not array.size:
        return options.format == "matrix"
    if array.dtype.kind == "b" or (height == width > _EDGE_COLUMNS):
        return True
    if height == width and not array.diagonal().any() and np.array_equal(array, array.T):
        return True
    if width < _EDGE_COLUMNS:
        return False
    if _is_mostly_empty(array) and (height > 2 or _is_binary(array)):
        return True
    if (width == _EDGE_COLUMNS and height not in (2, 3)) or (height == 2 and width > _EDGE_COLUMNS):
        return False
    by_column = " If each column is an edge, transpose it." if height == 2 else ""
    raise InputError(
        f"cannot tell what {where}, of {height:,} by {width:,} numbers, holds. Pass "
        f"{option_value('format', 'matrix')} if it is a matrix, or {option_value('format', 'edges')} if its "
        f"rows are edges.{by_column}"
    )


def _is_binary(cells: np.ndarray) -> bool:
    return bool(np.isin(cells, (0, 1)).all())


def _is_mostly_empty(cells: np.ndarray) -> bool:
    """Tell whether the cells fit no edge list, being all zeros and ones, or mostly zeros at its ends."""
    return _is_binary(cells) or (cells[:, :2] == 0).mean() > _ZERO_ENDS


def _as_sparse(cells: np.ndarray, where: str) -> Any:
    import scipy.sparse

    if cells.dtype.kind not in "biuf":
        raise InputError(f"{where} must have real entries to be a matrix")
    return scipy.sparse.coo_array(cells.astype(np.float64, copy=False))


def read_frame(frame: pd.DataFrame, into: Collector, where: str = "the DataFrame") -> None:
    """Add a pandas DataFrame, which holds a row for each edge unless it is plainly a matrix."""
    options = into.options
    if options.columns or options.format == "edges" or frame.empty or _has_edge_columns(frame, into):
        tables.read_pandas(frame, into, where)
        return
    matrix = _with_row_labels(frame)
    is_numeric = all(kind.kind in "biuf" for kind in matrix.dtypes)
    if _is_default(frame.index) and _is_default(frame.columns):
        height, width = frame.shape
        if options.format == "matrix" or height == width > 2 or (height == 2 and width > _EDGE_COLUMNS):
            read_array(_get_cells(frame) if is_numeric else frame.to_numpy(), into, where)
            return
    if not (is_numeric and _add_labelled_matrix(matrix, into, where)):
        tables.read_pandas(frame, into, where)


def _has_edge_columns(frame: pd.DataFrame, into: Collector) -> bool:
    """Tell whether the ends are in a two-level index, or the columns' names are those of edges."""
    if isinstance(frame.index, pd.MultiIndex) or isinstance(frame.columns, pd.MultiIndex):
        return True
    names = _as_text(frame.columns)
    if into.options.format == "matrix" or (
        len(frame) == len(names) and set(names) == set(_as_text(frame.index))
    ):
        return False
    return named_ends(names, weak=False) is not None or any(map(is_weight, names))


def _is_default(axis: pd.Index) -> bool:
    return axis.name is None and axis.equals(pd.RangeIndex(len(axis)))


def _as_text(axis: Any) -> list[str]:
    return [str(label) for label in axis]


def _get_cells(frame: pd.DataFrame) -> np.ndarray:
    """Return a numeric frame's cells. A gap, as `pivot` leaves, is no edge."""
    return frame.to_numpy(np.float64, na_value=0.0)


def _with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Move the first column into the index if it repeats the other columns' names, as read_csv leaves it."""
    labels = frame.iloc[:, 0]
    is_square = len(frame) == frame.shape[1] - 1 > 1 and not _is_default(frame.columns)
    if is_square and set(_as_text(labels)) == set(_as_text(frame.columns[1:])):
        return frame.iloc[:, 1:].set_axis(labels)
    return frame


def _add_labelled_matrix(frame: pd.DataFrame, into: Collector, where: str) -> bool:
    """Add a numeric frame and return True if it is a matrix, and otherwise add nothing."""
    height, width = frame.shape
    forced = into.options.format == "matrix"
    # A table of edges is long, and is not copied just to find that out.
    is_pivot = frame.columns.name is not None and frame.index.name is not None
    is_sparse = width >= _EDGE_COLUMNS and _is_mostly_empty(_get_cells(frame.iloc[:, : _EDGE_COLUMNS + 1]))
    labelled = not _is_default(frame.index)
    if not (forced or height == width or is_pivot or (labelled and is_sparse)):
        return False
    rows, columns, cells = list(frame.index), list(frame.columns), _get_cells(frame)
    side, top = _as_text(rows), _as_text(columns)
    symmetric = height == width >= _EDGE_COLUMNS and np.array_equal(cells, cells.T)
    if set(side) == set(top) and (labelled or not _is_default(frame.columns) or symmetric):
        position = {name: i for i, name in enumerate(top)}
        cells, columns = cells[:, [position[name] for name in side]], rows
    elif symmetric or (height == width and not labelled and (forced or is_sparse or _has_no_loops(cells))):
        rows = columns = rows if labelled else columns
    elif not (forced or is_pivot or (labelled and is_sparse)):
        return False
    if len(set(side)) < height or len(set(top)) < width:
        raise InputError(f"{where}: the name of a row or a column of the matrix is repeated")
    into.note(f"{where} is a matrix")
    _add_cells(cells, rows, columns, into, where)
    return True


def _has_no_loops(cells: np.ndarray) -> bool:
    return len(cells) > _EDGE_COLUMNS and not cells.diagonal().any()


def _add_cells(cells: np.ndarray, rows: list[Any], columns: list[Any], into: Collector, where: str) -> None:
    """Add a labelled matrix. Axes that share labels, as in a crosstab of edges, are one mode."""
    import scipy.sparse

    matrix, two_mode = _as_sparse(cells, where), into.options.two_mode
    vertices = {str(label): label for label in (*columns, *rows)}
    shares_labels = len(vertices) < len(rows) + len(columns)
    if two_mode is None and shares_labels and rows != columns and not isinstance(rows[0], str):
        raise InputError(
            f"{where}: the rows and the columns of the matrix have some numbers in common. Pass "
            f"{option_value('two_mode', False)} if a number is the same vertex on both axes, or "
            f"{option_value('two_mode', True)} if it is not."
        )
    if two_mode or (two_mode is None and not shares_labels):
        add_matrix(matrix, object_names(rows)[0], object_names(columns)[0], into, where)
        return
    position = {name: i for i, name in enumerate(vertices)}
    row, column = (np.array([position[str(label)] for label in axis]) for axis in (rows, columns))
    square = scipy.sparse.coo_array(
        (matrix.data, (row[matrix.row], column[matrix.col])), (len(position),) * 2
    )
    names, into.objects = object_names(list(vertices.values()))
    add_matrix(square, names, names, into, where)
