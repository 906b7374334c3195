"""This module holds what a reader of covers is told besides the source itself."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.storage.files import FileSystem

LAYOUTS = ("communities", "vertices")
COLUMN_METAVAR = "[VERTEX,]NAME"


@dataclass(frozen=True)
class Request:
    """A request says what a cover is wanted for, and what the user said about its form."""

    role: str = "cover"
    """Messages call the source by this word."""
    layout: str | None = None
    """This says whether each line or key is one of the "communities" or one of the "vertices"."""
    columns: tuple[str, ...] | None = None
    """These name the column of communities, perhaps after the column of vertices."""
    column_keyword: str | None = None
    """This is the keyword of the option that gives `columns`, if there is one."""
    name_vertices: Callable[[int, int], pd.Series] | None = None
    """Given a membership list's length and its first number, this returns the graph's vertices in order."""
    fs: FileSystem | None = None

    def __post_init__(self) -> None:
        if self.layout not in (None, *LAYOUTS):
            raise InputError(f"layout must be one of {', '.join(LAYOUTS)}, not {self.layout!r}")
        if self.columns is not None and len(self.columns) not in (1, 2):
            raise InputError(
                f"{self.column_option_name} takes one column, or the vertices' column and then that one"
            )

    @property
    def column_option_name(self) -> str:
        """Return the name by which a message calls the option that gives `columns`."""
        return option_name(self.column_keyword or "columns")

    @property
    def wants_values(self) -> bool:
        """Tell whether the source is seeds, modes or classes, whose few values may all differ."""
        return self.role in ("seeds", "modes", "classes")

    @property
    def keeps_spelling(self) -> bool:
        """Tell whether the label 1.0 must stay 1.0. LPA breaks ties by a hash of a seed label's text."""
        return self.role == "seeds"

    @property
    def advice(self) -> str:
        """Return a sentence on how to say which columns are meant."""
        if self.column_keyword is None:
            return "Keep only the two columns that are meant, with the vertices first."
        one, both = (option_value(self.column_keyword, names) for names in ("NAME", "VERTEX,NAME"))
        return f"Name the column with {one}, or both with {both}."

    def refuse_columns(self, where: str) -> None:
        """Raise InputError if the user named a column, since this source has none."""
        if self.columns:
            raise InputError(
                f"{where} is no table, so it has no columns for {self.column_option_name} to name"
            )

    def pair_with_vertices(self, labels: pd.Series, first: int) -> pd.DataFrame:
        """Return the memberships in a list that has one community for each vertex, in the vertices' order."""
        if self.name_vertices is None:
            vertices = pd.Series(np.arange(first, first + len(labels)))
        else:
            vertices = self.name_vertices(len(labels), first)
        return pd.DataFrame({"vertex": vertices, "community": labels.reset_index(drop=True)})
