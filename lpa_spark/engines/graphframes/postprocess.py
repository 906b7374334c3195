"""From labels to communities: split the disconnected, remove the nested and the small, and number them."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.facts import CoverFacts
from lpa_spark.engines.graphframes.loop import Labelling, Rule
from lpa_spark.engines.graphframes.split import split
from lpa_spark.engines.graphframes.workspace import Workspace

COMMUNITY = ["label", "part"]


def memberships_of(rule: Rule, labelling: Labelling) -> tuple[DataFrame, CoverFacts]:
    """The memberships, computed and cut. The order of the steps is explained in the memory engine."""
    workspace, options = rule.workspace, rule.options
    rows = labelling.rows.selectExpr("id", "label", "value", "0L AS part")
    if options.keep_nested:
        rows = workspace.cut(rows.repartition("id"))
        rows = _among(rows, _without_nested(rows, _sizes(workspace, rows)).select(*COMMUNITY))
    if options.split:
        rows = split(workspace, rule.graph, rule.blocks, rows.drop("part"))
    rows = workspace.cut(rows.repartition("id"))
    communities = _sizes(workspace, rows)
    if not options.keep_nested:
        communities = _without_nested(rows, communities)
    rows = _among(rows, _numbered(communities.where(f"size >= {options.min_size}")))
    memberships = workspace.cut(_named(rule, rows, labelling), eager=True)
    return memberships, _facts(memberships)


def _among(rows: DataFrame, communities: DataFrame) -> DataFrame:
    return rows.join(communities.hint("shuffle_hash"), COMMUNITY)


def _sizes(workspace: Workspace, rows: DataFrame) -> DataFrame:
    sizes = rows.groupBy(*COMMUNITY).agg(F.expr("count(*) AS size"), F.expr("min(id) AS least"))
    return workspace.cut(sizes, eager=True)


def _without_nested(rows: DataFrame, communities: DataFrame) -> DataFrame:
    """A community is inside another that has all its members. Of equal ones, the least label survives."""
    others = rows.selectExpr("id", "label AS other_label", "part AS other_part").hint("shuffle_hash")
    other_sizes = communities.selectExpr("label AS other_label", "part AS other_part", "size AS other_size")
    shared = rows.join(others, "id").where("label != other_label")
    shared = shared.groupBy(*COMMUNITY, "other_label", "other_part").agg(F.expr("count(*) AS shared"))
    nested = (
        _among(shared, communities)
        .where("shared = size")
        .join(other_sizes.hint("shuffle_hash"), ["other_label", "other_part"])
        .where("other_size > size OR other_label < label")
    )
    return communities.join(nested.select(*COMMUNITY).hint("shuffle_hash"), COMMUNITY, "anti")


def _numbered(communities: DataFrame) -> DataFrame:
    """One task sorts the communities, though not their members. Its key is constant, but Spark can't tell."""
    place = "row_number() OVER (PARTITION BY size > 0 ORDER BY size DESC, least, label)"
    return communities.selectExpr(*COMMUNITY, f"bigint({place} - 1) AS community")


def _named(rule: Rule, rows: DataFrame, labelling: Labelling) -> DataFrame:
    rows = rows.selectExpr("*", "value / sum(value) OVER (PARTITION BY id) AS strength")
    rows = rows.join(rule.graph.vertices.select("id", "name").hint("shuffle_hash"), "id")
    columns = ["name AS vertex", "community", "strength"]
    if labelling.label_names is not None:
        rows = rows.join(labelling.label_names, "label", "left")
        columns.append("label_name AS label")
    if labelling.modes is not None:
        rows = rows.join(labelling.modes, "id")
        columns.append("mode")
    return rows.selectExpr(*columns)


def _facts(memberships: DataFrame) -> CoverFacts:
    # Community 0 is the largest.
    held = memberships.groupBy("vertex").agg(
        *map(F.expr, ("count(*) held", "min(community) a", "max(community) z"))
    )
    counts = held.selectExpr("max(z) + 1", "count_if(a = 0)", "sum(held)", "count_if(held > 1)", "count(*)")
    return CoverFacts(*(count or 0 for count in counts.collect()[0]))
