"""This module reads tables that give each vertex exactly one value: seed labels and modes."""

from typing import Any

import pandas as pd

from lpa_spark.core.graph import as_names
from lpa_spark.core.refusals import two_values
from lpa_spark.errors import InputError
from lpa_spark.formats.covers.read import read_cover
from lpa_spark.formats.covers.request import Request
from lpa_spark.storage.files import FileSystem


def read_single_values(source: Any, keyword: str, fs: FileSystem | None = None) -> pd.DataFrame:
    """Read the columns `vertex` (as text) and `value` (integers or strings), with each vertex once."""
    pairs = read_cover(source, make_value_request(keyword, fs))
    vertex, value = as_names(pairs["vertex"]).cast("string"), as_names(pairs["community"])
    pairs = pd.DataFrame({"vertex": vertex.to_pandas(), "value": value.to_pandas()}).drop_duplicates()
    repeated = pairs["vertex"][pairs["vertex"].duplicated()]
    if len(repeated):
        raise two_values(keyword, repeated.iloc[0])
    return pairs


def make_value_request(keyword: str, fs: FileSystem | None = None) -> Request:
    """Return the request to read what the option `keyword` gives, which is "seeds" or "modes"."""
    column_keyword = "community_column" if keyword == "seeds" else None
    return Request(keyword, column_keyword=column_keyword, name_vertices=_refuse_list, fs=fs)


def _refuse_list(count: int, first: int) -> pd.Series:
    raise InputError(f"expected a vertex and its value in each row, not {count:,} values without vertices")
