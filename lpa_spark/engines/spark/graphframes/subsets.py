"""A community is a subset of another if it shares all of its members with that one, and is then removed."""

from pyspark.sql import DataFrame

from lpa_spark.engines.spark.backend import COMMUNITY

OTHER_COMMUNITY = ["other_label", "other_part"]


def count_shared(memberships: DataFrame) -> DataFrame:
    """Return each pair of a community and another that have a member in common, and the `count` of those."""
    others = memberships.selectExpr("id", "label AS other_label", "part AS other_part")
    pairs = memberships.join(others.hint("shuffle_hash"), "id").where("label != other_label")
    return pairs.groupBy(*COMMUNITY, *OTHER_COMMUNITY).count()


def remove_subsets(sizes: DataFrame, shared: DataFrame) -> DataFrame:
    """Return the `sizes` of the communities that lie inside no other. Of equal ones, the least label stays.

    `shared` is like the result of `count_shared`, but need only have the pairs in which one holds the other.
    """
    inside = shared.join(sizes.hint("shuffle_hash"), COMMUNITY).where("count = size")
    others = sizes.selectExpr("label AS other_label", "part AS other_part", "size AS other_size")
    compared = inside.join(others.hint("shuffle_hash"), OTHER_COMMUNITY)
    subsets = compared.where("other_size > size OR other_label < label")
    return sizes.join(subsets.select(*COMMUNITY).hint("shuffle_hash"), COMMUNITY, "anti")
