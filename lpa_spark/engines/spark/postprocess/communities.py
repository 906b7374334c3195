"""Labels become communities: the disconnected are split, the nested and small removed, the rest numbered."""

from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.core.outcome import FoundCover
from lpa_spark.core.statistics import CoverStatistics
from lpa_spark.engines.spark.backend import COMMUNITY, SparkLabelling
from lpa_spark.engines.spark.loop import SparkRule
from lpa_spark.engines.spark.postprocess import on_driver
from lpa_spark.engines.spark.postprocess.summary import summarise


def build_cover(rule: SparkRule[Any], labelling: SparkLabelling) -> FoundCover[DataFrame]:
    """Return a cover whose memberships and table of communities are computed, and outlast the graph."""
    workspace = rule.workspace
    if rule.plan.postprocess == "driver":
        with rule.progress.timing("postprocess"):
            cover = on_driver.build_cover(rule, labelling.rows)
            memberships = _select_result(cover.memberships, labelling)
            cover.memberships = workspace.local_checkpoint(memberships, eager=True, joins=False)
        return cover
    with rule.progress.timing("postprocess"):
        members = workspace.local_checkpoint(_find_members(rule, labelling), eager=True, joins=False)
        memberships = workspace.local_checkpoint(_select_result(members, labelling), joins=False)
        statistics = _count(memberships)
    with rule.progress.timing("summary"):
        summary = summarise(workspace, rule.graph, members)
    workspace.release(members)
    return FoundCover(memberships, statistics, summary=summary)


def _find_members(rule: SparkRule[Any], labelling: SparkLabelling) -> DataFrame:
    """Return the rows of `Communities.members` for the communities that stay.

    A community inside another has its parts inside the other's parts, so removing the nested after the split
    also does the work of the paper's removal before it. `keep_nested` asks for that earlier one alone.
    """
    options, communities = rule.options, rule.backend.communities(labelling)
    if options.keep_nested:
        communities = communities.only(communities.without_subsets())
    if options.split:
        communities = communities.split()
    sizes = communities.sizes if options.keep_nested else communities.without_subsets()
    return communities.members(_number(sizes.where(f"size >= {options.min_size}")))


def _number(communities: DataFrame) -> DataFrame:
    """Number the communities, largest first. One task sorts them, though not their members."""
    # The partition key is always true. Without one, Spark would log a warning.
    place = "row_number() OVER (PARTITION BY size > 0 ORDER BY size DESC, least, label)"
    return communities.selectExpr(*COMMUNITY, f"bigint({place} - 1) AS community")


def _select_result(members: DataFrame, labelling: SparkLabelling) -> DataFrame:
    """Return the columns of the result's memberships."""
    columns = ["vertex", "community", "strength"]
    if labelling.label_names is not None:
        members = members.join(labelling.label_names, "label", "left")
        columns.append("label_name AS label")
    if labelling.modes is not None:
        members = members.join(labelling.modes, "id")
        columns.append("mode")
    return members.selectExpr(*columns)


def _count(memberships: DataFrame) -> CoverStatistics:
    """Return the cover's statistics."""
    # Community 0 is the largest, and only a vertex in several communities has a strength below 1.
    communities, largest, second, rows, overlapping, single = memberships.selectExpr(
        "coalesce(max(community) + 1, 0)",
        "count_if(community = 0)",
        "count_if(community = 1)",
        "count(*)",
        "count(DISTINCT if(strength < 1, vertex, null))",
        "count_if(strength = 1)",
    ).collect()[0]
    return CoverStatistics(communities, largest, second, rows, overlapping, overlapping + single)
