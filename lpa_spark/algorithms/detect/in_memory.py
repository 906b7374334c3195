"""Joins `detect`'s schedule to the round loop."""

from collections.abc import Iterator

from lpa_spark.algorithms.detect.in_process import InProcessRun
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.algorithms.in_memory import MemoryRule
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.core.progress import Round


class MemoryDetect(MemoryRule[DetectOptions]):
    """Runs `detect` in this process."""

    def begin(self) -> None:
        self._run = InProcessRun(self.graph, self.options, self.start)

    def step(self, round: int) -> Round:
        return self._run.schedule.step()

    def labellings(self) -> Iterator[Labelling]:
        return self._run.labellings(self.progress)
