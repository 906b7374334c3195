"""The vertices are divided into blocks. A block's incoming edges stay on one partition for the whole run."""

import math

from pyspark.sql import DataFrame

from lpa_spark.engines.spark.runtime.workspace import Workspace

_SPARE_CANDIDATES = 40
"""With this many more candidate numbers per partition, it is all but certain that each gets its share."""


class Partitioning:
    """This assigns vertices to blocks: the vertex with key k is in block `numbers[k mod len(numbers)]`.

    The blocks are numbered so that Spark's hash gives each partition equally many.
    """

    def __init__(self, workspace: Workspace, blocks: int) -> None:
        partitions = workspace.partitions
        each = math.ceil(blocks / partitions)
        if partitions == 1:
            self.numbers = tuple(range(each))
            return
        candidates = workspace.spark.range(0, partitions * (2 * each + _SPARE_CANDIDATES), 1, 1)
        found: dict[int, list[int]] = {}
        for number, partition in candidates.selectExpr("id", f"pmod(hash(int(id)), {partitions})").collect():
            found.setdefault(partition, []).append(number)
        self.numbers = tuple(number for numbers in found.values() for number in numbers[:each])

    def block_number(self, key: str) -> str:
        """Return the SQL for the block of the key in the given column."""
        return f"array({', '.join(map(str, self.numbers))})[int(pmod({key}, {len(self.numbers)}))]"

    def with_block(self, frame: DataFrame) -> DataFrame:
        """Add the `block` of each row's `id`."""
        return frame.selectExpr(f"{self.block_number('id')} AS block", "*")
