"""This module says what the names of a table's columns suggest, without looking at any value."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from lpa_spark.core.spelling import option_value

MOST_COLUMNS = 200
"""The ends are looked for among this many columns, which bounds the work on a very wide table."""


def vocabulary(text: str) -> frozenset[str]:
    """Return the words of a text as a set."""
    return frozenset(text.split())


def _pairs(text: str) -> list[tuple[str, ...]]:
    return [tuple(pair.split("/")) for pair in text.split()]


# These words name an edge's two ends, in order of preference.
_STANDARD_ENDS = _pairs("src/dst source/target")
_ENDS = _STANDARD_ENDS + _pairs("""
    from/to src/dest src/tgt src/trg src/target source/dest source/destination
    source/dst source/sink origin/destination origin/dest orig/dest sender/receiver sender/recipient
    start/end head/tail parent/child citing/cited follower/followee follower/followed ego/alter
    caller/callee exporter/importer subject/object bait/prey quelle/ziel von/nach origen/destino
    source/cible
    """)
# These words may also be the names of vertices, so they count only where there is known to be a header.
_WEAK_ENDS = _pairs("1/2 0/1 a/b u/v i/j x/y one/two first/second left/right")
_INDICES = _pairs("u/v i/j")
_ROLES = _pairs("""
    l/r payer/payee buyer/seller winner/loser lender/borrower pickup/dropoff home/away calling/called
    departure/arrival
    """)
# Alone, these words are more often the names of times.
_TIMES_OR_ENDS = _pairs("start/end departure/arrival")
_FILLERS = ("", "id", "node", "nodeid", "vertex", "vertexid", "name")
_WEIGHTS = ("weight", "weights", "edgeweight", "wt", "gewicht", "poids", "peso")

VERTEX_WORDS = vocabulary("""
    id ids name names node nodes vertex vertices user item person people friend member group author paper
    article actor movie film character char hero comic gene protein symbol interactor drug disease word term
    tag hashtag page url site city country airport station company customer product account player team
    student event entity employee manager winner loser teacher buyer seller supplier parent child artist
    song species plant source target src dst from to
    """)
"""These are words that people use for a column of vertices."""
# A column holds no vertices if its name has one of these words, or is one of the attributes below.
_MEASURES = vocabulary("""
    time timestamp ts date datetime dt epoch year month week day hour minute minutes seconds duration age
    amount amt price cost fee fare total sum balance qty quantity count score rating probability prob
    frequency freq distance length strength bytes lat latitude lon lng longitude
    """)
_ATTRIBUTES = vocabulary("""
    type label value sign index key edge edgeid relation interaction kind w n t unnamed0 batch shard bucket
    """)


class Hint(IntEnum):
    """A hint says how firmly two names point to the ends of an edge. The firmest is the least."""

    STANDARD = 0
    """The names are src and dst, source and target, or such as from_id and to_id."""
    CLEAR = 1
    """The names are such as sender and receiver, or gene1 and gene2."""
    WEAK = 2
    """The names are such as start and end, or from_x and to_x, which may hold anything."""
    NONE = 3


def words(name: str) -> list[str]:
    """Split a column's name into words, so that "FromNodeId" and "from_node_id" give the same."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def plain(name: str) -> str:
    """Return a column's name in lower case, without spaces or punctuation."""
    return "".join(words(name))


def is_weight(name: str) -> bool:
    """Return whether a name means the weight, as "Weight (kg)" and Neo4j's "weight:float" do too."""
    return plain(re.split(r"[(\[:]", name)[0]) in _WEIGHTS


def is_attribute(name: str) -> bool:
    """Return whether a name is that of a weight, a time, an amount or the like, or of pandas' index."""
    parts = words(name)
    if not parts or is_weight(name) or plain(name) in _ATTRIBUTES:
        return True
    return not _MEASURES.isdisjoint(parts) and not is_vertex_name(parts[-1])


def possible_ends(names: Sequence[str], *, lenient: bool = False) -> list[int]:
    """Return the columns that their names do not rule out. `lenient` admits such as "key" and "label"."""
    if lenient:
        admitted = _ATTRIBUTES - {"unnamed0"}
    elif "s" in map(plain, names):
        admitted = frozenset({"t"})  # Beside a column "s", this may mean the target rather than the time.
    else:
        admitted = frozenset()
    return [
        i for i, name in enumerate(names[:MOST_COLUMNS]) if plain(name) in admitted or not is_attribute(name)
    ]


def is_vertex_name(name: str) -> bool:
    """Return whether a name has a word for a kind of vertex, as "user_id" has and "from_x" has not."""
    return bool(VERTEX_WORDS.intersection(words(name)) - {"from", "to", "source", "target", "src", "dst"})


def in_series(names: Sequence[str]) -> list[bool]:
    """Return for each name whether it is one of three or more such as V1, V2, V3 or a, b, c."""
    shapes = [
        "" if is_attribute(name) else " ".join(re.sub(r"^\d+$|^[a-z]$", "#", word) for word in words(name))
        for name in names
    ]
    counts = Counter(shapes)
    return ["#" in shape and counts[shape] > 2 for shape in shapes]


def named_ends(names: Sequence[str], *, weak: bool = True) -> tuple[int, int] | None:
    """Find two names that differ only as "source" and "target" do, or with `weak` as 1 and 2 do."""
    found = _paired_names(names, [_ENDS, _WEAK_ENDS] if weak else [_ENDS])
    return next((match.ends for match in found), None)


def hinted_pairs(names: Sequence[str]) -> dict[tuple[int, int], Hint]:
    """Return every pair of columns whose names suggest two ends, with the likeliest first."""
    hints: dict[tuple[int, int], Hint] = {}
    series = in_series(names)
    for ends, pair, stem in _paired_names(names, [_ENDS, _WEAK_ENDS, _ROLES]):
        if series[ends[0]] and series[ends[1]] and not (pair in _INDICES and sum(series) == 3):
            continue
        is_role = pair in _ENDS and pair not in _TIMES_OR_ENDS
        if stem in (*_FILLERS, "ip") and (pair in _STANDARD_ENDS or (stem and is_role)):
            hint = Hint.STANDARD
        elif stem:
            hint = Hint.CLEAR if stem in _FILLERS or is_vertex_name(stem) else Hint.WEAK
            shared = set(words(names[ends[0]])) & set(words(names[ends[1]]))
            hint = Hint.CLEAR if any(map(is_vertex_name, shared)) else hint
        else:
            vague = pair in _TIMES_OR_ENDS or (pair in _WEAK_ENDS and pair not in _INDICES)
            hint = Hint.WEAK if vague else Hint.CLEAR
        hints.setdefault(ends, hint)
    return hints


class _PairedNames(NamedTuple):
    """These two names differ only by a pair of words, as source_id and target_id do."""

    ends: tuple[int, int]
    """These are the positions of the two columns."""
    pair: tuple[str, ...]
    stem: str
    """This is what both names have besides their word of the pair."""


def _paired_names(names: Sequence[str], lists: Sequence[Sequence[tuple[str, ...]]]) -> Iterator[_PairedNames]:
    """Yield each two names that differ by a pair of words from `lists`, with the earlier lists first."""
    plains = [plain(name) for name in names[:MOST_COLUMNS]]
    for pairs in lists:
        found = []
        for pair in pairs:
            targets = {
                stem: i for i, name in reversed(list(enumerate(plains))) for stem in _stems(name, pair[1])
            }
            for i, name in enumerate(plains):
                stems = [stem for stem in _stems(name, pair[0]) if targets.get(stem, i) != i]
                found += [_PairedNames((i, targets[stem]), pair, stem) for stem in stems]
        yield from sorted(found, key=lambda match: match.stem not in _FILLERS)


def _stems(name: str, word: str) -> list[str]:
    """Return what is left of a name without `word` at its start or end, or before a final "id"."""
    stems = [name.removeprefix(word), name.removesuffix(word)]
    if name.endswith(word + "id"):
        stems.append(name.removesuffix(word + "id") + "id")
    return [stem for stem in stems if stem != name]


def label(names: Sequence[str], position: int) -> str:
    """Return a column's name for a message, or its number if it has none."""
    return repr(names[position][:40]) if names[position] else str(position + 1)


def listing(names: Sequence[str]) -> str:
    """List the first columns for a message."""
    shown = [label(names, i) for i in range(min(len(names), 12))]
    return ", ".join(shown) + (", ..." if len(names) > 12 else "")


def column_position(wanted: str, names: Sequence[str]) -> int | None:
    """Return the position of a column that the user gave by name or by number, or None if there is none."""
    for same in (str, lambda name: name.strip().lower()):
        matches = [i for i, name in enumerate(names) if same(name) == same(wanted)]
        if matches:
            return matches[0]
    is_number = wanted.isascii() and wanted.isdigit()
    return int(wanted) - 1 if is_number and 1 <= int(wanted) <= len(names) else None


def columns_option(names: Sequence[str], positions: Sequence[int]) -> str:
    """Return the option that selects these columns, by their names wherever those can be typed."""
    shown = []
    for position in positions:
        name, number = names[position], str(position + 1)
        if re.fullmatch(r"\w+", name) and column_position(name, names) == position:
            shown.append(name)
        elif column_position(number, names) == position:
            shown.append(number)
        else:
            # A leading zero keeps a number from being taken for the name of another column.
            shown.append("0" + number)
    return option_value("columns", ",".join(shown))
