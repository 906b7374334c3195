"""Lists the stages of `detect`, and runs them a round at a time on either engine's backend."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from itertools import pairwise
from typing import Generic

from lpa_spark.algorithms.base import COMPLETED
from lpa_spark.algorithms.detect.backend import Backend, RoundTotals, Selection, State, Votes
from lpa_spark.algorithms.detect.kernels import splitting, subgraphs
from lpa_spark.algorithms.detect.kernels.arrays import MAX_WEIGHT
from lpa_spark.algorithms.detect.kernels.merging import BY_DENSITY, BY_LIKELIHOOD, BY_QOV, MergeTerms
from lpa_spark.algorithms.detect.kernels.model import MOST_LABELS, SIZE_PRIOR, Model
from lpa_spark.algorithms.detect.kernels.overlap import ChanceTerms
from lpa_spark.algorithms.detect.kernels.qov import search_partitions
from lpa_spark.algorithms.detect.kernels.sampling import DrawParameters
from lpa_spark.algorithms.detect.kernels.splitting import SplitTerms
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.core.hashing import text_key
from lpa_spark.core.progress import NO_STRUCTURE, Round
from lpa_spark.core.spelling import option_name, option_value

SMALL_EDGES = 500_000
"""A graph of up to this many edges, as it was given or after contraction, is finished in one process."""

MOST_EFFORT, _EFFORT_EDGES = 4, 600_000
"""A graph with a k-th of this many edges gets k times the rounds, up to MOST_EFFORT, since they are cheap."""
_CORE_ROUNDS = 3
"""This many rounds gather each vertex's closest neighbours, which is enough to estimate the model from."""
_ROUNDS_PER_NOISE = 6
"""Labels settle in about one round without noise, and in this many more if all edges are noise."""
_SAMPLING_PER_SETTLING, _MOST_SAMPLING_ROUNDS = 2.5, 24
"""Sampling lasts this many times as long as labels take to settle, up to a limit that bounds the time."""
_MOST_MERGE_ROUNDS = 4
"""A round of mergers can halve the communities, so after this many their members should be sampled again."""
_STILL_GATHERING, _MOST_REPEATS = 0.7, 6
"""The last cycle is repeated, at most so often, while it leaves less than this share of the labels."""
_TRIAL_THRESHOLD, _FINAL_THRESHOLD = 0.85, 1.0
"""A split must gain this share of its description length. An early one that proves false is merged again."""
_CHANCE_THRESHOLD = 0.85
"""A component's cover must gain this share of its description length. Random graphs' gain 0.6 to 0.8."""
_UNSEEN_COUNT = 0.01
"""In that description, a number of labels that was not counted stands for this many vertices."""
_SECOND_TRY_SHARE, _SECOND_TRY_VERTICES = 0.1, 100
"""If this share of the vertices fail that test, components of this size get one more cycle."""
_DEVIATIONS, _MOST_REWIRED_EDGES = 4.0, 100_000
"""A component that fails is still divided if its modularity is this many standard deviations above that of
its rewirings, as about one random graph in a thousand is. The limit on its edges bounds the time.
"""
_LOOSE_MARGIN = 1.5
"""A loose community must beat its rewirings by this margin, which planted communities seldom do."""
_WIDESPREAD = 0.2
"""If that test moves this share of the vertices, small groups are common, and it has missed many of them."""
_VOTING_ROUNDS = 5
"""At the least effort this many rounds vote, so that no membership rests on one or two lucky draws."""
_VOTE_SHARPNESS = 1.4
"""Above 1, a vertex that one label explains badly takes several more readily."""
_COARSE_SPREAD = 1.25
"""Coarsening makes no pair into more than this many times the mean volume that it aims for."""

FINISHED = "finished"
"""This is the name of the stage after the last."""


class Next(Enum):
    """A stage runs one round at each call, and returns where the schedule goes from there."""

    SAME_STAGE = auto()
    NEXT_STAGE = auto()
    LAST_CYCLE = auto()
    """Go back to the start of the last cycle."""
    LAST_TEST = auto()
    """Skip to the test against rewirings."""


Stages = dict[str, Callable[[], Next]]


@dataclass
class Position:
    """Says how far the schedule has come. Checkpoints store these fields by name."""

    stage: str
    round: int = 1
    """Rounds are counted within the stage."""
    repeats: int = 0
    """The last cycle has been repeated this many times."""
    labels: int = 0
    """There were this many labels after the latest split, or before coarsening."""
    second_try: bool = False
    """This is set once components that failed the test against chance have been divided afresh."""
    structure: bool = True
    """This is cleared if the graph has no more structure than chance."""
    model: Model = field(default_factory=Model)


class DetectSchedule(Generic[State, Votes]):
    """Runs the stages on `state`: an earlier result if `warm`, and otherwise a label for each vertex."""

    def __init__(
        self, backend: Backend[State, Votes], options: DetectOptions, state: State, warm: bool
    ) -> None:
        self.backend, self.options, self.state = backend, options, state
        self.votes: Votes | None = None
        self._effort = min(max(_EFFORT_EDGES // max(backend.edges, 1), 1), MOST_EFFORT)
        """A small graph gets this many times the rounds of a large one."""
        self._fineness = max(options.resolution, 1.0)
        """A resolution above 1 divides the evidence that a community needs. One below 1 adds a stage."""
        self._stages = self._qov_stages() if options.optimise == "qov" else self._likelihood_stages(warm)
        self._following = dict(pairwise([*self._stages, FINISHED]))
        self.position = Position(next(iter(self._stages)), structure=backend.edges > 0)

    def _likelihood_stages(self, warm: bool) -> Stages:
        """Return the stages of a run by name, in their order."""
        stages: Stages = {}
        if not warm:
            stages["find cores"] = self._find_cores
            for cycle in range(1, self._effort + 1):
                # Until the first mergers, overlap mostly marks the pieces of one community, so is not learnt.
                stages[f"cycle {cycle}: sample"] = partial(self._sample, learn_vertices=cycle > 1)
                stages[f"cycle {cycle}: settle"] = self._settle
                stages[f"cycle {cycle}: merge"] = self._merge
                stages[f"cycle {cycle}: split"] = partial(self._split, _TRIAL_THRESHOLD)
        # An earlier result takes the place of the cycles so far, and one round estimates the model from it.
        stages["last cycle: sample"] = partial(self._sample, length=0.0 if warm else 1.0)
        stages["last cycle: settle"] = self._settle
        stages["last cycle: merge"] = self._merge
        stages["last cycle: split"] = self._split_or_repeat
        stages["sample briefly"] = partial(self._sample, length=0.5)
        stages["test against chance"] = self._test_against_chance
        stages["vote"] = self._vote
        stages["take majority"] = self._take_majority
        stages["place unsupported"] = self._place_unsupported
        stages["divide loose communities"] = self._divide_loose
        stages["test against rewirings"] = self._test_against_rewirings
        if self.options.resolution < 1:
            stages["coarsen"] = self._coarsen
        return stages

    def _qov_stages(self) -> Stages:
        """Return the stages of `--optimise qov`. A small graph is searched at once."""
        cores: Stages = {} if self.backend.edges <= SMALL_EDGES else {"find cores": self._find_cores}
        return {**cores, "raise qov": self._raise_qov}

    def step(self) -> Round:
        """Run one round of the current stage, and move on to where the stage says."""
        position, before = self.position, self.state
        if position.structure:
            match self._stages[position.stage]():
                case Next.SAME_STAGE:
                    position.round += 1
                case Next.NEXT_STAGE:
                    position.stage, position.round = self._following[position.stage], 1
                case Next.LAST_CYCLE:
                    position.stage, position.round = "last cycle: sample", 1
                case Next.LAST_TEST:
                    position.stage, position.round = "test against rewirings", 1
        changed = 0 if self.state is before else self._statistics.changed
        return Round(labels=self._statistics.labels, changed=changed, stop=self._stop_reason())

    def _stop_reason(self) -> str | None:
        if not self.position.structure:
            return NO_STRUCTURE
        return COMPLETED if self.position.stage == FINISHED else None

    def warning(self) -> str | None:
        """Return the warning that the graph has no structure, if that is the verdict."""
        if self.position.structure:
            return None
        warning = "the graph has no more structure than chance, so each component is one community"
        if not self.backend.edges:
            return warning
        warning += ": the best cover found explains too little of the edges to be worth describing"
        if self.backend.edges <= _MOST_REWIRED_EDGES:
            warning += ", and its modularity is within reach of random graphs with the same degrees"
        return warning + (
            f"; a {option_name('resolution')} above 1 asks for less evidence, and "
            f"{option_value('optimise', 'qov')} asks for none"
        )

    def _find_cores(self) -> Next:
        """Propagate single labels. A label appeals less as it grows, so no giant community forms."""
        self.state = self._listen(greedy=True, most_labels=1, size_prior=0.0)
        return _end_stage_if(self.position.round == _CORE_ROUNDS)

    def _sample(self, learn_vertices: bool = True, length: float = 1.0) -> Next:
        """Draw all labels from the posterior and refit the model, for `length` times the usual rounds."""
        self.state = self._listen()
        model, statistics = self.position.model, self._statistics
        model.learn_noise(statistics.residuals, self.backend.edges)
        if learn_vertices:
            model.learn_vertices(statistics.informative_counts, statistics.residuals)
        usual = min(_SAMPLING_PER_SETTLING * self._settling_rounds, _MOST_SAMPLING_ROUNDS)
        return _end_stage_if(self.position.round >= usual * length)

    def _settle(self) -> Next:
        """Take the likeliest labels, so that mergers and splits do not judge the accidents of a draw."""
        self.state = self._listen(greedy=True)
        return Next.NEXT_STAGE

    def _merge(self) -> Next:
        """Merge the neighbouring communities whose division is not worth its description length."""
        terms = MergeTerms(
            BY_LIKELIHOOD, penalty=1 / self._fineness, correlation=self.position.model.correlation
        )
        merged = self._merge_any(terms)
        most_rounds = min(self._settling_rounds, _MOST_MERGE_ROUNDS)
        return _end_stage_if(not merged or self.position.round >= most_rounds)

    def _split(self, threshold: float) -> Next:
        """Divide the communities whose division gains `threshold` times its description length."""
        self._split_any(subgraphs.may_split, splitting.BY_LIKELIHOOD, threshold)
        self.position.labels = self._statistics.labels
        return Next.NEXT_STAGE

    def _split_or_repeat(self) -> Next:
        """Split, and repeat the cycle while very large communities are still gathering their pieces."""
        position, before = self.position, self.position.labels
        self._split(_FINAL_THRESHOLD)
        if position.labels < _STILL_GATHERING * before and position.repeats < _MOST_REPEATS:
            position.repeats += 1
            return Next.LAST_CYCLE
        return Next.NEXT_STAGE

    def _test_against_chance(self) -> Next:
        """Make one community of each component whose likeliest cover gains too little."""
        backend, position = self.backend, self.position
        likeliest = self._listen(greedy=True)
        # The cover's description length takes its prior from the cover's own numbers of labels.
        counts = backend.statistics(likeliest).informative_counts
        described = Model(counts=[counts.get(size, _UNSEEN_COUNT) for size in range(1, MOST_LABELS + 1)])
        terms = ChanceTerms(_CHANCE_THRESHOLD / self._fineness, described.count_prior())
        self.state = backend.collapse(self.state, likeliest, terms)
        many_failed = self._statistics.changed > _SECOND_TRY_SHARE * self._statistics.vertices
        # The small pieces of a few very large communities can look like chance. Start from large parts.
        large = partial(subgraphs.is_component, fewest_vertices=_SECOND_TRY_VERTICES)
        if many_failed and not position.second_try and self._split_any(large, splitting.BY_MODULARITY):
            position.second_try = True
            position.model = Model()
            position.labels = 0
            return Next.LAST_CYCLE
        return Next.NEXT_STAGE if self._statistics.labels > backend.components else Next.LAST_TEST

    def _vote(self) -> Next:
        """Draw all labels, and count a vote for each membership drawn."""
        self.state = self._listen(sharpness=_VOTE_SHARPNESS)
        self.votes = self.backend.vote(self.votes, self.state)
        return _end_stage_if(self.position.round == self._voting_rounds)

    def _take_majority(self) -> Next:
        """Keep the memberships that over half of the voting rounds drew."""
        assert self.votes is not None
        quorum = self._voting_rounds // 2 + 1
        self.state = self.backend.take_majority(self.votes, quorum, self.state)
        self.votes = None
        return Next.NEXT_STAGE

    def _place_unsupported(self) -> Next:
        """Give the likeliest label to each vertex that the vote left with none that a neighbour has."""
        self.state = self._listen(greedy=True, most_labels=1, only_unsupported=True)
        return Next.NEXT_STAGE

    def _divide_loose(self) -> Next:
        """Divide the loose communities that are not random inside. If many were not, divide the rest too."""
        if self.position.round > 1:
            self._split_any(subgraphs.is_loose, splitting.BY_COMPRESSION)
            return Next.NEXT_STAGE
        self._split_any(subgraphs.is_loose, splitting.IF_COMPRESSIBLE, _LOOSE_MARGIN)
        return _end_stage_if(self._statistics.changed < _WIDESPREAD * self._statistics.vertices)

    def _test_against_rewirings(self) -> Next:
        """Divide the whole components that are more modular than chance, and give the graph its verdict."""
        small = partial(subgraphs.is_component, most_edges=_MOST_REWIRED_EDGES)
        self._split_any(small, splitting.IF_MODULAR, _DEVIATIONS / self._fineness)
        statistics = self._statistics
        # Many small components are structure enough, even if none of them is divided.
        has_giant = 2 * max(statistics.sizes) > statistics.vertices
        self.position.structure = statistics.labels > self.backend.components or not has_giant
        return Next.NEXT_STAGE

    def _coarsen(self) -> Next:
        """Join closely tied communities, until the share that is left of them is about the resolution."""
        if self.position.round == 1:
            self.position.labels = self._statistics.labels
        wanted = max(self.position.labels * self.options.resolution, 2)
        terms = MergeTerms(BY_DENSITY, most_volume=_COARSE_SPREAD * self.backend.volume / wanted)
        merged = self._merge_any(terms)
        return _end_stage_if(not merged or self._statistics.labels <= wanted)

    def _raise_qov(self) -> Next:
        """Merge communities until their graph is small, and then search that."""
        terms = MergeTerms(BY_QOV, penalty=self._qov_penalty / MAX_WEIGHT)
        if self._search_for_qov():
            return Next.NEXT_STAGE
        merged = self._merge_any(terms)
        return _end_stage_if(not merged)

    def _merge_any(self, terms: MergeTerms) -> bool:
        """Run a round of mergers, and return whether there were any."""
        self.state = self.backend.merge(self.state, terms)
        return self._statistics.changed > 0

    def _split_any(self, selection: Selection, kind: int, threshold: float = 0.0) -> bool:
        """Split those of the selected communities that pass the test, and return whether there were any."""
        terms = SplitTerms(
            kind,
            salt=text_key(self._salt),
            threshold=threshold,
            resolution=self._fineness,
            correlation=self.position.model.correlation,
        )
        self.state = self.backend.split(self.state, selection, terms)
        return self._statistics.changed > 0

    def _search_for_qov(self) -> bool:
        """Group the communities for the highest Qov, or return False if their graph is not small."""
        search = partial(search_partitions, penalty=self._qov_penalty, salt=self._salt)
        best = self.backend.regroup(self.state, SMALL_EDGES, lambda *graph: [search(*graph)])
        if best is None:
            return False
        self.state = best[0]
        return True

    def _listen(
        self,
        *,
        greedy: bool = False,
        most_labels: int = MOST_LABELS,
        size_prior: float = SIZE_PRIOR,
        sharpness: float = 1.0,
        only_unsupported: bool = False,
    ) -> State:
        """Return the cover after a round of label propagation. `DrawParameters` explains the keywords."""
        model = self.position.model
        parameters = DrawParameters(
            salt=text_key(self._salt),
            count_prior=model.count_prior(most_labels),
            correlation=model.correlation,
            size_prior=size_prior,
            sharpness=sharpness,
            greedy=greedy,
            only_unsupported=only_unsupported,
        )
        return self.backend.listen(self.state, parameters)

    @property
    def _statistics(self) -> RoundTotals:
        return self.backend.statistics(self.state)

    @property
    def _salt(self) -> str:
        """Return the text from which this round's draws are hashed. It names a stage by its place."""
        at = self.position
        return f"{self.options.seed}/{at.repeats}/{list(self._stages).index(at.stage)}/{at.round}"

    @property
    def _settling_rounds(self) -> float:
        """Return about how many rounds the labels need to settle, at the present noise."""
        return self._effort * (1 + _ROUNDS_PER_NOISE * self.position.model.noise)

    @property
    def _voting_rounds(self) -> int:
        return _VOTING_ROUNDS * self._effort**2

    @property
    def _qov_penalty(self) -> float:
        """Return the `louvain.Objective.penalty` at which the objective is in proportion to Qov."""
        return MAX_WEIGHT / (self.backend.volume * (self.backend.vertices - 1) ** 2)


def _end_stage_if(done: bool) -> Next:
    return Next.NEXT_STAGE if done else Next.SAME_STAGE
