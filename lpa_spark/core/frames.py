"""This module tells whether a table is in Spark, without importing pyspark."""


def is_spark(value: object) -> bool:
    """Return whether the value is a Spark DataFrame or a GraphFrame."""
    return any(kind.__module__.split(".")[0] in ("pyspark", "graphframes") for kind in type(value).__mro__)
