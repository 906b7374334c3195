"""The schedule of `detect`: a list of stages, each of one or more rounds, played on either engine's board."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Generic

from lpa_spark.algorithms.base import COMPLETED
from lpa_spark.algorithms.detect import DetectOptions
from lpa_spark.engines.detect.arrays import HEAVIEST
from lpa_spark.engines.detect.board import Board, Held, Votes
from lpa_spark.engines.detect.listen import MOST_LABELS, Cue
from lpa_spark.engines.detect.merge import MergeTerms
from lpa_spark.engines.detect.model import SIZE_PRIOR, Model, share_repaid
from lpa_spark.engines.detect.qov import best_parts
from lpa_spark.engines.detect.split import SplitTerms
from lpa_spark.engines.memory.hashing import text_key
from lpa_spark.progress import Round

NO_STRUCTURE = "no-structure"
"""The stop reason if the communities are no better than those of a random graph."""

SMALL_EDGES = 500_000
"""A graph of up to this many edges, as it was given or after contraction, is finished in one process."""

MOST_EFFORT = 4
_EFFORT_EDGES = 600_000
"""A graph with a k-th of this many edges gets k times the rounds, up to MOST_EFFORT."""
_NOISY = 0.4
"""Labels settle slowly with more noise than this, so they get twice the rounds."""

_CORE_ROUNDS = 3
_DRAW_ROUNDS = 6
_MERGE_ROUNDS = 3
_TRIAL_BAR, _FINAL_BAR = 0.65, 1.0
"""The share of its cost that a split must explain. An early one that proves false is merged again."""
_CHANCE_BAR = 0.6
_VOTE_SHARPNESS = 1.4
"""Above 1, a vertex that one label explains badly takes several more readily."""

Stage = Callable[[], bool]
"""Plays a round, and says whether it was the stage's last."""


@dataclass
class Position:
    """How far the schedule has come. These plain values are checkpointed."""

    stage: int = 0
    round: int = 1
    """Within the stage."""
    structure: bool = True
    model: Model = field(default_factory=Model)


class DetectCourse(Generic[Held, Votes]):
    def __init__(self, board: Board[Held, Votes], options: DetectOptions, held: Held, warm: bool) -> None:
        """`held` is an earlier result if `warm`, and otherwise gives each vertex its own label."""
        self.board, self.options, self.held = board, options, held
        self.votes: Votes | None = None
        self.at = Position(structure=board.edges > 0)
        self._effort = min(max(_EFFORT_EDGES // max(board.edges, 1), 1), MOST_EFFORT)
        self._stages = self._qov_stages() if options.optimise == "qov" else self._likelihood_stages(warm)

    def step(self) -> Round:
        at, before = self.at, self.held
        if at.structure:
            at.stage, at.round = (at.stage + 1, 1) if self._stages[at.stage]() else (at.stage, at.round + 1)
        census = self.board.census(self.held)
        stop = NO_STRUCTURE if not at.structure else COMPLETED if at.stage == len(self._stages) else None
        return Round(census.labels, 0 if self.held is before else census.changed, stop)

    def warning(self) -> str | None:
        if self.at.structure:
            return None
        scale = "" if self.options.resolution == 1 else " at this resolution"
        return f"the graph has no more structure than chance{scale}, so each component is one community"

    def _likelihood_stages(self, warm: bool) -> list[Stage]:
        # Until the first mergers, overlap mostly marks the pieces of one community, and must not be learnt.
        stages: list[Stage] = [self._settle] if warm else [self._find_cores, partial(self._draw, learn=False)]
        for _ in range(0 if warm else self._effort):
            stages += [self._settle, self._merge, partial(self._split, _TRIAL_BAR), self._draw]
        stages += [
            self._settle,
            self._merge,
            partial(self._split, _FINAL_BAR),
            partial(self._draw, share=0.5),
        ]
        return [*stages, self._test_chance, self._vote, self._elect, self._adopt_stranded]

    def _qov_stages(self) -> list[Stage]:
        return [self._raise_qov] if self.board.edges <= SMALL_EDGES else [self._find_cores, self._raise_qov]

    @property
    def _salt(self) -> str:
        return f"{self.options.seed}/{self.at.stage}/{self.at.round}"

    def _cue(self, *, greedy: bool = False, most: int = MOST_LABELS) -> Cue:
        model = self.at.model
        prior = model.count_prior(self.board.census(self.held), most)
        return Cue(text_key(self._salt), model.lift(self.board.volume), prior, SIZE_PRIOR, 1.0, greedy, False)

    def _find_cores(self) -> bool:
        """Plain label propagation, except that a label appeals less as its volume grows, so none floods."""
        self.held = self.board.listen(self.held, self._cue(greedy=True, most=1)._replace(size_prior=0.0))
        return self.at.round == _CORE_ROUNDS

    def _draw(self, learn: bool = True, share: float = 1.0) -> bool:
        self.held = self.board.listen(self.held, self._cue())
        census, model = self.board.census(self.held), self.at.model
        model.learn_noise(census, self.board.edges)
        if learn:
            model.learn_counts(census)
        effort = min(self._effort * (2 if model.noise > _NOISY else 1), MOST_EFFORT)
        return self.at.round >= _DRAW_ROUNDS * effort * share

    def _settle(self) -> bool:
        """Mergers and splits are judged on the likeliest labels, without the accidents of a draw."""
        self.held = self.board.listen(self.held, self._cue(greedy=True))
        return True

    def _merge(self) -> bool:
        price, noise = 1 / self.options.resolution, self.at.model.noise
        # The more noise, the less certain a division is, and the less of its cost need be paid.
        terms = MergeTerms(self.at.model.lift(self.board.volume), price, price * (1 - noise * noise), 0.0)
        return not self._merged_any(terms) or self.at.round >= _MERGE_ROUNDS * max(price, 1)

    def _merged_any(self, terms: MergeTerms) -> bool:
        self.held = self.board.merge(self.held, terms)
        return self.board.census(self.held).changed > 0

    def _split(self, bar: float) -> bool:
        self.held = self.board.split(
            self.held, SplitTerms(text_key(self._salt), self.options.resolution, bar)
        )
        return True

    def _test_chance(self) -> bool:
        board = self.board
        partition = board.listen(self.held, self._cue(greedy=True, most=1))
        inside, squares = board.cohesion(partition)
        repaid = share_repaid(
            board.census(partition), board.edges, inside / board.volume, squares / board.volume**2
        )
        self.at.structure = repaid * max(self.options.resolution, 1) > _CHANCE_BAR
        return True

    def _vote(self) -> bool:
        self.held = self.board.listen(self.held, self._cue()._replace(sharpness=_VOTE_SHARPNESS))
        self.votes = self.board.vote(self.votes, self.held)
        return self.at.round == self._voting_rounds

    @property
    def _voting_rounds(self) -> int:
        return 10 * self._effort - 5

    def _elect(self) -> bool:
        assert self.votes is not None
        self.held, self.votes = self.board.elect(self.votes, self._voting_rounds // 2 + 1, self.held), None
        return True

    def _adopt_stranded(self) -> bool:
        """The vote may leave a vertex with no label that a neighbour has."""
        self.held = self.board.listen(self.held, self._cue(greedy=True, most=1)._replace(only_stranded=True))
        return True

    def _raise_qov(self) -> bool:
        """Merge communities until their graph is small, and then search that."""
        board = self.board
        price = 1 / (2 * board.edges * (board.vertices - 1) ** 2)
        best = board.regroup(self.held, SMALL_EDGES, partial(best_parts, price=price, salt=self._salt))
        if best is None:
            return not self._merged_any(MergeTerms(0.0, 0.0, 0.0, price / HEAVIEST))
        self.held = best
        return True
