"""A run returns a `Result`."""

import html
import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd
import pyarrow as pa

from lpa_spark.core.frames import is_spark
from lpa_spark.core.outcome import Outcome
from lpa_spark.core.spelling import python_caller
from lpa_spark.results.data import ResultData
from lpa_spark.results.description import describe_run, run_summary, run_title
from lpa_spark.results.saving import save

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Result:
    """A result holds a cover and the record of the run that found it.

    The algorithms and `lpa_spark.load` make results.

    Attributes
    ----------
    run : dict
        The content of run.json: options, counts, rounds, warnings and timings.
    changes : pandas.DataFrame or None
        What became of the communities of `previous`, if the run started from an earlier result.

    Examples
    --------
    >>> import networkx as nx
    >>> import lpa_spark
    >>> result = lpa_spark.lpa(nx.Graph([("a", "b"), ("b", "c"), ("x", "y")]))
    >>> result.run["communities"], result.run["stop_reason"]
    (2, 'converged')
    >>> result.communities()
    [['a', 'b', 'c'], ['x', 'y']]
    >>> result.memberships.head(2)
      vertex  community  strength
    0      a          0       1.0
    1      b          0       1.0
    """

    def __init__(
        self,
        memberships: "pd.DataFrame | DataFrame",
        run: dict[str, Any],
        changes: pd.DataFrame | None = None,
        outcome: Outcome | None = None,
        *,
        summary: "pa.Table | DataFrame | None" = None,
        as_pandas: bool = False,
    ) -> None:
        self.run, self.changes, self._as_pandas = run, changes, as_pandas
        graph, objects = (outcome.graph, outcome.objects) if outcome else (None, None)
        self._data = ResultData(
            memberships=memberships, run=run, changes=changes, graph=graph, objects=objects, summary=summary
        )

    @cached_property
    def memberships(self) -> "pd.DataFrame | DataFrame":
        """Return a row for each membership, with the columns vertex, community and strength.

        It is a Spark DataFrame if the graph was given in Spark, and otherwise a pandas one.
        """
        return self._data.local_memberships if self._as_pandas else self._data.memberships

    @cached_property
    def levels(self) -> list["Result"]:
        """Return the covers that ``detect(levels=True)`` found, finest first, or else an empty list.

        This result's own cover is ``levels[run["level"]]``.

        Examples
        --------
        >>> import networkx as nx
        >>> import lpa_spark
        >>> part = nx.planted_partition_graph(3, 15, 0.9, 0.05, seed=1)
        >>> graph = nx.disjoint_union_all([part, part, part])
        >>> result = lpa_spark.detect(graph, levels=True)
        >>> [level.run["communities"] for level in result.levels]
        [9, 3]
        >>> result.levels[0].parents["parent"].value_counts().tolist()
        [3, 3, 3]
        """
        levels = [
            Result(d.memberships, d.run, d.changes, as_pandas=self._as_pandas) for d in self._data.levels
        ]
        for level, data in zip(levels, self._data.levels, strict=True):
            level._data = data
        return levels

    @cached_property
    def parents(self) -> "pd.DataFrame | DataFrame | None":
        """Return each community and its parent, which is the community that holds it on the next level.

        It is None if there is no coarser level, and a Spark DataFrame if `memberships` is one.
        """
        return self._data.parents if self._gives_spark else self._data.local_parents

    def communities(self) -> list[list[Any]]:
        """Return the members of each community, in order of id. This collects a result that is in Spark."""
        rows = self._data.local_memberships
        members: dict[int, list[Any]] = {}
        for community, vertex in zip(rows["community"].tolist(), rows["vertex"].tolist(), strict=True):
            members.setdefault(community, []).append(vertex)
        return [members[community] for community in sorted(members)]

    def summary(self) -> "pd.DataFrame | DataFrame":
        """Return a row for each community, in order of id, as in communities.parquet.

        Returns
        -------
        DataFrame
            The columns are community, size, shared_members, internal_weight, boundary_weight, conductance
            and central_members. An output that was saved without this table gives only the first three,
            which need no graph. It is a Spark DataFrame if `memberships` is one.

        Examples
        --------
        >>> import networkx as nx
        >>> import lpa_spark
        >>> table = lpa_spark.lpa(nx.barbell_graph(4, 0)).summary()
        >>> table[["size", "internal_weight", "boundary_weight"]]
           size  internal_weight  boundary_weight
        0     4              6.0              1.0
        1     4              6.0              1.0
        >>> sorted(table["central_members"])
        [[0, 1, 2, 3], [4, 5, 6, 7]]
        """
        table = self._data.summarise()
        if self._gives_spark:
            from lpa_spark.engines.spark.postprocess.summary import beside_memberships

            return beside_memberships(table, self._data.memberships)
        local: pa.Table = table
        if is_spark(table):
            from lpa_spark.engines.spark.runtime.compat import to_arrow

            local = to_arrow(table).sort_by("community")
        rows = local.to_pandas()
        if "central_members" in rows:
            lists = local["central_members"].to_pylist()
            if objects := self._data.objects_by_text():
                lists = [[objects[str(name)] for name in names] for names in lists]
            rows["central_members"] = pd.Series(lists, dtype=object)
        return rows

    @overload
    def strongest(self, *, as_frame: Literal[False] = False) -> dict[Any, int]: ...
    @overload
    def strongest(self, *, as_frame: Literal[True]) -> "pd.DataFrame | DataFrame": ...
    def strongest(self, *, as_frame: bool = False) -> "dict[Any, int] | pd.DataFrame | DataFrame":
        """Return the community in which each vertex is strongest. Of equal ones, the least id wins.

        Parameters
        ----------
        as_frame : bool, default False
            Whether to return each vertex's strongest row of `memberships`, in the same kind of DataFrame.
            A result in Spark then stays there, ready for a join on vertex.

        Returns
        -------
        dict or DataFrame
            By default, a dict from vertex to community id. This collects a result that is in Spark.

        Examples
        --------
        >>> import networkx as nx
        >>> import lpa_spark
        >>> graph = nx.Graph([("a", "b"), ("b", "c"), ("x", "y")])
        >>> nx.set_node_attributes(graph, lpa_spark.lpa(graph).strongest(), "community")
        >>> graph.nodes["x"]
        {'community': 1}
        """
        if as_frame and self._gives_spark:
            from lpa_spark.engines.spark.postprocess.summary import strongest_memberships

            return strongest_memberships(self._data.memberships)
        ranked = self._data.local_memberships.sort_values(["strength", "community"], ascending=[False, True])
        rows = ranked.drop_duplicates("vertex").sort_index().reset_index(drop=True)
        return (
            rows if as_frame else dict(zip(rows["vertex"].tolist(), rows["community"].tolist(), strict=True))
        )

    @property
    def _gives_spark(self) -> bool:
        return self._data.in_spark and not self._as_pandas

    @python_caller()
    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the output folder that a job would write, which `lpa_spark.load` reads back.

        Parameters
        ----------
        path : path
            A new folder.
        overwrite : bool, default False
            Whether to replace the folder if it holds an earlier result.
        """
        save(replace(self._data, run=self.run, changes=self.changes), os.fspath(path), overwrite)

    def __repr__(self) -> str:
        return describe_run(self.run, warnings=True)

    def _repr_html_(self) -> str:
        rows = run_summary(self.run, warnings=True)
        if not self._data.in_spark:
            for community, members in self._data.local_memberships.groupby("community")["vertex"]:
                if len(rows) >= 10:
                    break
                more = f", … ({len(members):,} in all)" if len(members) > 8 else ""
                rows.append((f"community {community}", ", ".join(map(str, members[:8])) + more))
        cells = "".join(
            f"<tr><th>{name}</th><td style='text-align:left'>{html.escape(text)}</td></tr>"
            for name, text in rows
        )
        return f"<table><caption>{html.escape(run_title(self.run))}</caption>{cells}</table>"


def unwrap(result: Result) -> ResultData:
    """Return the inside of a result, for the package's own modules."""
    return result._data
