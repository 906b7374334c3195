"""Labels become communities: the disconnected are split, the nested and small removed, the rest numbered."""

from pyspark.sql import DataFrame

from lpa_spark.core.outcome import FoundCover
from lpa_spark.core.statistics import CoverStatistics
from lpa_spark.engines.spark.blocks.memberships import BlockMemberships
from lpa_spark.engines.spark.graphframes.memberships import JvmMemberships
from lpa_spark.engines.spark.loop import Labelling, Rule
from lpa_spark.engines.spark.postprocess import on_driver
from lpa_spark.engines.spark.postprocess.memberships import COMMUNITY, Memberships
from lpa_spark.engines.spark.postprocess.summary import summarise


def build_cover(rule: Rule, labelling: Labelling) -> FoundCover:
    """Return a cover whose memberships and table of communities are computed, and outlast the graph."""
    workspace = rule.workspace
    if on_driver.is_small(rule):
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


def _find_members(rule: Rule, labelling: Labelling) -> DataFrame:
    """Return the rows of `Memberships.members` for the communities that stay.

    A community inside another has its parts inside the other's parts, so removing the nested after the split
    also does the work of the paper's removal before it. `keep_nested` asks for that earlier one alone.
    """
    workspace, graph, options = rule.workspace, rule.graph, rule.options
    memberships: Memberships
    if graph.blocks is None:
        memberships = JvmMemberships(workspace, graph, labelling.rows.selectExpr("*", "0L AS part"))
    else:
        memberships = BlockMemberships.from_labelling(workspace, graph, labelling)
    if options.keep_nested:
        memberships = memberships.only(_without_nested(memberships))
    if options.split:
        memberships = memberships.split()
    communities = memberships.sizes if options.keep_nested else _without_nested(memberships)
    return memberships.members(_number(communities.where(f"size >= {options.min_size}")))


def _without_nested(memberships: Memberships) -> DataFrame:
    """Return the communities whose members are not all in another. Of equals, the least label stays."""
    sizes = memberships.sizes
    inside = memberships.shared().join(sizes.hint("shuffle_hash"), COMMUNITY).where("count = size")
    others = sizes.selectExpr("label AS other_label", "part AS other_part", "size AS other_size")
    compared = inside.join(others.hint("shuffle_hash"), ["other_label", "other_part"])
    nested = compared.where("other_size > size OR other_label < label")
    return sizes.join(nested.select(*COMMUNITY).hint("shuffle_hash"), COMMUNITY, "anti")


def _number(communities: DataFrame) -> DataFrame:
    """Number the communities, largest first. One task sorts them, though not their members."""
    # The partition key is always true. Without one, Spark would log a warning.
    place = "row_number() OVER (PARTITION BY size > 0 ORDER BY size DESC, least, label)"
    return communities.selectExpr(*COMMUNITY, f"bigint({place} - 1) AS community")


def _select_result(members: DataFrame, labelling: Labelling) -> DataFrame:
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
