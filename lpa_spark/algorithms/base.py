"""The algorithms share these options, and these terms in which they describe a round.

Every vertex holds a list of (label, value) pairs. In a superstep, some vertices read their neighbours' lists
and all at once replace their own. A round is one or more supersteps, in which each vertex takes part once. A
`Schedule` says which supersteps to run and when to stop, and the engines do the arithmetic.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from lpa_spark.core.direction import DIRECTIONS
from lpa_spark.core.options import Options, option
from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError

SCALE = 720720 * 1024
"""This is 1 in fixed point. Integer sums do not depend on their order, and 1/k is exact up to k = 16."""

UPDATES = ("sync", "waves", "async")
UPDATE_HELP = (
    "sync: all vertices at once; waves: a few groups, one after another; "
    "async: one vertex at a time (memory engine only)"
)

COMPLETED = "completed"
"""This is the stop reason of an algorithm that runs a fixed number of rounds."""


@dataclass(frozen=True, kw_only=True)
class AlgorithmOptions(Options):
    """Every algorithm takes these options."""

    name: ClassVar[str]
    comes_to_rest: ClassVar[bool] = False
    """If true, labels are meant to stop moving. SLPA and `detect` draw theirs afresh in every round."""

    seed: int = option(0, "the seed of every random choice", kind=int, metavar="N")
    max_rounds: int = option(1000, "stop after this many rounds", kind=int, minimum=1, metavar="N")
    split: bool = option(
        True,
        "do not split disconnected communities",
        kind=bool,
        flags=["--no-split"],
        negative_flag="--no-split",
    )
    keep_nested: bool = option(
        False, "keep the communities that splitting leaves inside others, as COPRA's paper does", kind=bool
    )
    min_size: int = option(1, "leave out communities with fewer vertices", kind=int, minimum=1, metavar="N")
    directed: str | None = option(
        None,
        "labels travel only along each arc, from source to target, or only against it; "
        "not for detect, which takes graphs as undirected",
        choices=DIRECTIONS,
    )

    def __post_init__(self) -> None:
        if self.directed is not None and not isinstance(self, PropagationOptions):
            raise InputError(
                f"{self.name} takes graphs as undirected; {option_name('directed')} is for copra, lpa, slpa "
                "and olpc"
            )
        super().__post_init__()

    @property
    def round_cap(self) -> int:
        """Return the most rounds that the whole run may take."""
        return self.max_rounds

    @property
    def longest_list(self) -> int:
        """Return about how many labels a vertex may have, which limits the size of a block on Spark."""
        return 1

    @property
    def graph_keywords(self) -> dict[str, Any]:
        """Return the keywords with which either engine's `load_graph` builds the graph for this run."""
        return {"direction": self.directed}

    @property
    def could_use_waves(self) -> bool:
        """Return whether the rounds are synchronous, and the other options would allow waves."""
        return False

    @property
    def is_seeded(self) -> bool:
        """Return whether the user chose the labels, and so how many communities there can be."""
        return False

    @property
    def advice_on_giant_community(self) -> str:
        """Return what to try if one community has most of the vertices."""
        return "a label may have taken over, so try other options or `detect`"

    def check_warm_start(self) -> None:
        """Raise InputError if these options cannot start from an earlier result."""

    def per_cover(self) -> list[dict[str, object]]:
        """Return the options to record with each of the covers that the run gives."""
        return [self.as_json()]


@dataclass(frozen=True, kw_only=True)
class PropagationOptions(AlgorithmOptions):
    """The papers' algorithms also take these options, which say in what order vertices update."""

    update: str = option("sync", UPDATE_HELP, choices=UPDATES)
    waves: int = option(2, "the number of waves in a round", kind=int, minimum=2, maximum=64, metavar="N")

    @property
    def could_use_waves(self) -> bool:
        return self.update == "sync"


@dataclass(frozen=True, kw_only=True)
class WaveOptions(PropagationOptions):
    """These are the same options for an algorithm that updates in waves by default."""

    update: str = option("waves", UPDATE_HELP, choices=UPDATES)


OptionsT = TypeVar("OptionsT", bound=PropagationOptions)
SettingsT = TypeVar("SettingsT")
"""This is the type of an algorithm's own numbers, such as `CopraSettings`."""


@dataclass(frozen=True)
class Superstep(Generic[SettingsT]):
    """This describes one superstep: which vertices take part, and how they make random choices."""

    round: int
    salt: str
    """Every random choice is a hash of this text, a purpose, and the keys of those concerned."""
    settings: SettingsT
    """These are the algorithm's own numbers, which its kernel takes as its last argument."""
    wave: int = 0
    waves: int = 1
    """A hash of its key puts each vertex in one of so many waves, and only those in `wave` take part."""
    mode: int = 0
    """If not 0, only the vertices of this mode take part."""
    one_by_one: bool = False
    """If true, the update is asynchronous: each vertex sees the changes of those before it."""
    ties_from: str | None = None
    """If given, this replaces `salt` in breaking ties."""

    @property
    def tie_salt(self) -> str:
        """Return the salt of the tie-break hashes. Like every salt, its text decides results."""
        return f"{self.ties_from or self.salt}/lot"

    @property
    def wave_salt(self) -> str:
        """Return the salt that gives each vertex its wave, or its place in an asynchronous round."""
        return f"{self.salt}/wave"

    @property
    def speech_salt(self) -> str:
        """Return the salt with which SLPA's speakers draw a label."""
        return f"{self.salt}/speech"


@dataclass(frozen=True)
class RoundStatistics:
    """These counts are taken after each round, and the stop rules read them."""

    labels: int
    holders: int
    """This is the sum over labels of the vertices that hold them."""
    changed: int
    """This many vertices have other counted labels, or other coefficients, than before the round."""
    moved: int
    """This many of them kept none of those labels."""
    minimum_changed: bool
    """This is true if a label vanished, or has fewer holders than at any time since one last did."""


@dataclass
class Schedule(Generic[OptionsT, SettingsT]):
    """A schedule gives an algorithm's supersteps and stop rule. Checkpoints store its fields by name."""

    options: OptionsT

    counts_whole_list: ClassVar[bool] = False
    """If true, a vertex counts as holding every label in its list, and otherwise only the first."""

    def supersteps(self, round: int) -> list[Superstep[SettingsT]]:
        """Return the supersteps of a round. Rounds are numbered from 1."""
        raise NotImplementedError

    def stop_reason(self, round: int, statistics: RoundStatistics) -> str | None:
        """Return the reason to stop after this round, if there is one."""
        raise NotImplementedError

    def divide_round(
        self, round: int, settings: SettingsT, *, salt: str = "", update: str = ""
    ) -> list[Superstep[SettingsT]]:
        """Return a round as one superstep, or as one for each wave.

        `salt` stands in for the seed of the options, and `update` for their way of updating.
        """
        update = update or self.options.update
        waves = self.options.waves
        salt = f"{salt or self.options.seed}/{round}"
        if update == "waves":
            return [Superstep(round, salt, settings, wave=wave, waves=waves) for wave in range(waves)]
        return [Superstep(round, salt, settings, one_by_one=update == "async")]
