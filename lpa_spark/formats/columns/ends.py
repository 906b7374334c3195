"""This module decides which two columns hold the ends of the edges, for files and DataFrames on both engines.

1. Every pair of columns that could be the ends is a reading.
2. The readings that the values speak against are set aside: times, amounts, row numbers or a few codes.
3. The best of the rest has the clearest names, and then the most values in both columns.
4. If another reading is plausible too, the input is refused, with both and the option for each.
   But ends that stand first, beside columns that plainly fit them less well, are taken.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, NoReturn

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.names import (
    MOST_COLUMNS,
    Hint,
    columns_option,
    hinted_pairs,
    in_series,
    is_vertex_name,
    is_weight,
    label,
    listing,
    named_ends,
    plain,
    possible_ends,
)
from lpa_spark.formats.columns.values import (
    ENOUGH_ROWS,
    FULL_OVERLAP,
    HANDFUL,
    SAMPLE_ROWS,
    FirstRows,
    Profile,
    Reading,
)

Ends = tuple[int, int]
# Unless their names pair up, only this many columns are tried with each other.
_MOST_CANDIDATES = 30
# An amount may share about half of its values with an end by chance, but hardly more than this.
_CHANCE_OVERLAP = 2 / 3
# Two columns of prices, or a small count and many ids, share up to this much.
_SLIGHT_OVERLAP = 0.1


def find_ends(
    names: Sequence[str], first_rows: Callable[[], FirstRows] | None, where: str, key: Ends | None = None
) -> Ends:
    """Return the positions of the ends. `key` gives two columns by which the table is indexed.

    `first_rows` is called only if the names leave a choice, since it may start a Spark job.
    """
    if (unnamed := _unnamed_columns(names)) is not None:
        if first_rows and len(unnamed) > 2:
            _Table(names, first_rows(), where).check_leading(unnamed)
        return unnamed[0], unnamed[1]
    if len(names) == 2 and not any(map(is_weight, names)):
        return named_ends(names) or (0, 1)
    hints = hinted_pairs(names)
    if key:
        key = key[::-1] if key[::-1] in hints else key
        hints[key] = min(hints.get(key, Hint.CLEAR), Hint.CLEAR)
    candidates = possible_ends(names)
    if len(candidates) < 2 and not hints:
        candidates = possible_ends(names, lenient=True)
    if len(candidates) == 2 and all(
        hint > Hint.CLEAR or set(ends) == set(candidates) for ends, hint in hints.items()
    ):
        return next((ends for ends in hints if set(ends) == set(candidates)), (candidates[0], candidates[1]))
    rows = first_rows() if first_rows else FirstRows([[]] * len(names))
    return _Table(names, rows, where).choose(hints, candidates)


def _unnamed_columns(names: Sequence[str]) -> Sequence[int] | None:
    """Return the columns of a table with no header, or with 0, 1, 2 after pandas' index, or else None."""
    start = int(plain(names[0]) in ("", "unnamed0") and list(names[1:3]) == ["0", "1"])
    # Spark calls the columns _c0, _c1 and so on.
    counted = all(name.removeprefix("_c") == str(i) for i, name in enumerate(names[start:]))
    if counted:
        return range(start, len(names))
    return None if any(names[:2]) else range(len(names))


class _Table:
    """This holds a table's names and the profiles of its columns while the readings are compared."""

    def __init__(self, names: Sequence[str], rows: FirstRows, where: str) -> None:
        self.names, self.where = names, where
        self.profiles = [Profile(values) for values in rows.columns[:MOST_COLUMNS]]
        self.rows = len(rows.columns[0])
        self.complete = rows.complete and self.rows < SAMPLE_ROWS

    def reading(self, ends: Sequence[int]) -> Reading:
        return Reading((ends[0], ends[1]), self.profiles[ends[0]], self.profiles[ends[1]])

    def choose(self, hints: dict[Ends, Hint], candidates: list[int]) -> Ends:
        """Choose the ends of a table with a header, among the columns whose names do not rule them out."""
        usable = [i for i in candidates if not self.rows or self.profiles[i].may_hold_names]
        if len(usable) < 2 and hints:
            # Nothing else could be the ends, so the vertices may well be dates or fractions.
            return next(iter(hints))
        readings = self._readings(hints, candidates, usable)
        if len(readings) == 1 or (readings and not self.rows):
            return next(iter(readings)).ends
        if self.rows < ENOUGH_ROWS:
            return self._choose_by_names(readings, usable)
        return _Comparison(self, readings, usable).choose()

    def _readings(
        self, hints: dict[Ends, Hint], candidates: list[int], usable: list[int]
    ) -> dict[Reading, Hint]:
        """List the pairs of columns that could be the ends, with the clearest names first."""
        readings: dict[frozenset[int], tuple[Reading, Hint]] = {}
        others = [(ends, Hint.NONE) for ends in itertools.combinations(candidates[:_MOST_CANDIDATES], 2)]
        for ends, hint in [*sorted(hints.items(), key=lambda item: item[1]), *others]:
            reading = self.reading(ends)
            # Some ids are spelled like fractions, as arXiv's are.
            fractions = (
                reading.src.holds_amounts and reading.dst.holds_amounts and set(ends) <= set(candidates)
            )
            recur = reading.is_linked and (len(usable) < 2 or reading.overlap > _SLIGHT_OVERLAP)
            if (
                hint == Hint.STANDARD
                or set(ends) <= set(usable)
                or (fractions and (hint == Hint.CLEAR or recur))
            ):
                readings.setdefault(frozenset(ends), (reading, hint))
        return dict(readings.values())

    def _choose_by_names(self, readings: dict[Reading, Hint], usable: list[int]) -> Ends:
        """Choose the ends of a table that has too few rows for its values to count for much."""
        if readings and min(readings.values()) < Hint.NONE:
            return next(iter(readings)).ends
        after_id = len(usable) > 2 and plain(self.names[usable[0]]) == "id"
        ends = usable[1:] if after_id else usable
        if len(ends) > 1:
            leading = self.reading(ends)
            if in_series(self.names)[ends[0]] or (leading.shared and (len(ends) == 2 or not after_id)):
                return leading.ends
        return self.refuse(list(readings))

    def check_leading(self, columns: Sequence[int]) -> None:
        """Refuse a table without a header if its values say that the first two columns are not the ends."""
        leading, columns = self.reading(columns), columns[:_MOST_CANDIDATES]
        if 1 < self.rows <= 3 and len(columns) > HANDFUL and self._has_rows_of_ends(columns):
            raise InputError(
                f"{self.where} has {self.rows} long rows, so each column may be an edge, as in an "
                "edge_index. If so, transpose it, so that each edge is a row. If not, pass "
                f"{columns_option(self.names, leading.ends)}."
            )
        readings = [self.reading(ends) for ends in itertools.combinations(columns, 2)][1:]
        likelier = [reading for reading in readings if self._is_likelier(reading, leading)]
        if likelier:
            self.refuse([max(likelier, key=lambda reading: reading.overlap), leading])

    def _has_rows_of_ends(self, columns: Sequence[int]) -> bool:
        first, second = ({self.profiles[i].values[row] for i in columns} for row in (0, 1))
        return all(self.profiles[i].integers for i in columns) or len(first & second) > len(first) / 2

    def _is_likelier(self, other: Reading, leading: Reading) -> bool:
        """Return whether the values favour another reading over the first two columns."""
        if not (other.src.may_hold_names and other.dst.may_hold_names):
            return False
        if leading.src.holds_times != leading.dst.holds_times or (
            leading.src.holds_times and other.is_linked
        ):
            return True
        if self.rows < ENOUGH_ROWS or other.is_unlikely() or not other.is_convincing:
            return False
        if leading.is_unlikely(self.complete) and not leading.is_convincing:
            return other.overlap > 2 * leading.overlap
        # One of the first two columns may be a time or a layer, and the other an end.
        shares_column = not set(other.ends).isdisjoint(leading.ends)
        if leading.is_convincing or other.overlap <= max(0.5, leading.overlap):
            return False
        return shares_column or (not leading.shared and other.is_one_kind and other.avoids_loops)

    def refuse(self, readings: Sequence[Reading]) -> NoReturn:
        """Raise an error that shows the likeliest readings, each with the option that selects it."""
        names = listing(self.names)
        lines = [f"{self.where}: cannot tell which of the columns {names} hold the two ends of an edge."]
        for reading in readings[:4]:
            columns = " and ".join(label(self.names, end) for end in reading.ends)
            edges = zip(reading.src.values, reading.dst.values, strict=True)
            example = next((f"{src[:30]!r} -- {dst[:30]!r}" for src, dst in edges if src and dst), None)
            shown = (
                f" ({example}, {len(reading.vertices):,} vertices in {self.rows:,} rows)" if example else ""
            )
            lines.append(f"  If they are {columns}{shown}, pass {columns_option(self.names, reading.ends)}")
        if not readings:
            raise InputError(f"{lines[0]} Name them with {option_value('columns', 'SRC,DST')}.")
        raise InputError("\n".join(lines))


class _Rank(NamedTuple):
    """This key sorts readings, the best first."""

    hint: Hint
    unconvincing: bool = False
    not_leading: bool = False
    negated_overlap: float = 0


class _Comparison:
    """A comparison finds the best of a table's readings, and the rivals that are plausible too."""

    def __init__(self, table: _Table, hints: dict[Reading, Hint], usable: list[int]) -> None:
        self.table, self.hints, self.usable, self.leading = table, hints, usable, tuple(usable[:2])
        # If a pair has clear names, rows beyond the sample may yet bear it out. Any other pair is judged as
        # if the sample were the whole table.
        self.likely = [
            reading
            for reading, hint in hints.items()
            if not reading.is_unlikely(table.complete or hint > Hint.CLEAR, hint < Hint.NONE)
        ]

    def choose(self) -> Ends:
        """Return the ends of the best reading, or refuse the table if there is no single one."""
        if not self.hints:
            self.table.refuse([])
        named = next(iter(self.hints))
        if self.hints[named] == Hint.STANDARD and named in self.likely:
            return named.ends
        ranked = sorted(self.likely, key=self._rank)
        if self.hints[named] <= Hint.CLEAR and named not in self.likely:
            # To replace one column of a clearly named pair, a reading needs paired names or shared values.
            ranked = [
                other for other in ranked if self._has_support(other) or not _share_column(other, named)
            ]
            if not ranked:
                return named.ends
        best = ranked[0] if ranked else min(self.hints, key=self._rank)
        # Prefer a pair of columns to another that it determines, as an account determines its bank,
        # unless that other pair has the clearer names.
        for other in filter(self._has_support, ranked):
            finer = other.determines(best) and not best.determines(other) and not _share_column(other, best)
            if finer and self.hints[best] >= min(self.hints[other], Hint.WEAK):
                best = other
        others = sorted(self.hints, key=lambda other: (other not in self.likely, self._rank(other)))
        others.remove(best)
        rivals = [
            other for other in others if self._is_rival(other, best) and not self._describes(other, best)
        ]
        if not rivals and self._can_stand_alone(best):
            return best.ends
        return self._ends_in_usual_place() or self.table.refuse([best, *(rivals or others)])

    def _ends_in_usual_place(self) -> Ends | None:
        """Return the first two columns, or the two after a row number, if they are plainly the ends."""
        profiles = self.table.profiles
        if len(self.usable) < 3:
            return None
        start = int(profiles[self.usable[0]].numbers_rows)
        pair = self.table.reading(self.usable[start:])
        others = [other for other in self.hints if set(other.ends) != set(pair.ends)]
        if any(self.hints[other] < Hint.NONE for other in others):
            return None
        further = [
            i for i in self.usable[start + 2 :] if not (profiles[i].holds_codes or profiles[i].may_hold_times)
        ]
        if start:
            is_graph = pair.overlap > FULL_OVERLAP and (len(pair.vertices) > HANDFUL or pair.avoids_loops)
            is_plain = len(self.usable) == 3 and (is_graph or pair.is_tree)
        elif len(further) == 1:
            is_plain = self._beats_third_column(pair, further[0], others)
        else:
            # Two columns of text that share values are evidence of a graph. Small integers do so by chance.
            is_named_graph = _is_text(pair) and pair.is_one_kind and pair.avoids_loops
            is_plain = is_named_graph and not any(other.is_convincing for other in others)
        return pair.ends if is_plain else None

    def _beats_third_column(self, pair: Reading, third: int, others: list[Reading]) -> bool:
        """Return whether the first two columns are plainly the ends, if only one other could be an end."""
        if pair.is_convincing and min(self.hints.values()) < Hint.NONE and len(self.usable) == 3:
            return True
        rivals = [self.table.reading((end, third)) for end in pair.ends]
        closest = max(rival.overlap for rival in rivals)
        is_count = 0 < min(rivals[0].dst.integers, default=0) <= HANDFUL and closest < _CHANCE_OVERLAP
        is_sorted_graph = pair.is_convincing and pair.is_ordered and not pair.is_unlikely()
        # A sorted list of edges also looks like a tree, if its row numbers stand between the ends.
        if ((pair.is_tree and is_count) or is_sorted_graph) and not any(rival.is_ordered for rival in rivals):
            return True
        if any(other.is_convincing for other in others):
            return False
        if pair.overlap > max(FULL_OVERLAP, closest):
            return len(pair.vertices) > HANDFUL
        return (
            is_count
            and bool(pair.src.integers and pair.dst.integers)
            and not (pair.shared or pair.is_unlikely())
        )

    def _rank(self, reading: Reading) -> _Rank:
        """Return a key that sorts the best reading first. Pairs of names keep their order of preference."""
        if (hint := self.hints[reading]) < Hint.NONE:
            return _Rank(hint)
        return _Rank(
            hint,
            unconvincing=not reading.is_convincing,
            not_leading=reading.ends != self.leading,
            negated_overlap=-reading.overlap,
        )

    def _has_support(self, reading: Reading) -> bool:
        return self.hints[reading] < Hint.NONE or reading.is_linked

    def _describes(self, other: Reading, best: Reading) -> bool:
        """Return whether `other` holds a property of `best`'s vertices, as sender_city does of sender."""
        if _share_column(other, best):
            return False
        names = [[plain(self.table.names[end]) for end in reading.ends] for reading in (other, best)]
        extended = all(long.startswith(short) for long, short in zip(*names, strict=True))
        outdone = self.table.complete and other.is_convincing and not best.is_convincing
        return (extended and self.hints[best] == Hint.CLEAR and not outdone) or best.determines(other)

    def _is_rival(self, other: Reading, best: Reading) -> bool:
        """Return whether another reading is plausible enough beside the best that the user must choose."""
        hint, likely, apart = self.hints[best], other in self.likely, not _share_column(other, best)
        if self.hints[other] < hint or (self.hints[other] == hint < Hint.NONE and likely):
            return True
        if hint <= Hint.CLEAR:
            return likely and apart and self._outdoes(other, best)
        if not best.is_convincing:
            return self._rivals_two_modes(other, best)
        if best not in self.likely:
            return other.is_convincing or (apart and other.is_linked)
        return self._rivals_linked_ends(other, best)

    def _rivals_two_modes(self, other: Reading, best: Reading) -> bool:
        """Judge a rival of two columns that have no clear names, and share values at most by chance."""
        likely, apart = other in self.likely, not _share_column(other, best)
        if self.hints[best] == Hint.WEAK:
            return other.is_convincing or (apart and (likely or other.is_linked))
        # A column of integers beside two of text is far more often a count than an end.
        adds_number = not apart and _is_text(best) and not _is_text(other)
        return (likely and not adds_number) or other.is_linked or other.is_nested

    def _rivals_linked_ends(self, other: Reading, best: Reading) -> bool:
        """Judge a rival of two columns that have no clear names, but plainly share their values."""
        has_names, leads = self.hints[best] == Hint.WEAK, best.ends == self.leading
        if other not in self.likely:
            may_be_tree = other.is_convincing and other.ends == self.leading and not has_names
            return (
                (other.is_one_kind or may_be_tree) and best.may_meet_by_chance and not other.src.numbers_rows
            )
        if (
            has_names
            and best.is_one_kind
            and best.overlap > _CHANCE_OVERLAP
            and not _share_column(other, best)
        ):
            return other.is_one_kind
        # A separate pair may be the two modes of a graph. It is ruled out only if it shares no values, while
        # the best pair stands first and shares values that cannot meet by chance.
        if not _share_column(other, best):
            return other.is_linked or best.may_meet_by_chance or not leads
        as_linked = other.is_convincing and other.overlap > best.overlap / (1 if has_names else 2)
        closer = other.overlap > max(_CHANCE_OVERLAP, best.overlap / _CHANCE_OVERLAP)
        return as_linked or (best.may_meet_by_chance and (closer or not (has_names or leads)))

    def _outdoes(self, other: Reading, best: Reading) -> bool:
        """Return whether the values of a reading are so like a graph's that they outweigh clear names."""
        if len(best.vertices) <= HANDFUL:
            return other.is_convincing and other.avoids_loops
        larger = len(other.vertices) > len(best.vertices) or not best.is_linked
        by_chance = best.is_linked and not best.is_convincing
        return larger and other.is_one_kind and (other.avoids_loops or by_chance)

    def _can_stand_alone(self, best: Reading) -> bool:
        """Return whether there is a reason to take a reading, beyond the lack of a rival."""
        if self.hints[best] < Hint.NONE:
            return True
        if best.is_linked and best in self.likely:
            is_thin = best.may_meet_by_chance and best.overlap < _SLIGHT_OVERLAP
            return (
                (best.is_convincing and not is_thin) or best.ends == self.leading or self._rules_out_leading()
            )
        names = self.table.names
        if best in self.likely and all(is_vertex_name(names[end]) for end in best.ends):
            return True
        may_lead = best.is_convincing or (
            in_series(names)[best.ends[0]] and not best.is_unlikely(self.table.complete)
        )
        return best.ends == self.leading and may_lead

    def _rules_out_leading(self) -> bool:
        """Return whether one of the first two columns is so unlike an end that a weak reading will do."""
        leading = self.table.reading(self.leading)
        return any(column.numbers_rows or column.may_hold_times for column in (leading.src, leading.dst))


def _is_text(reading: Reading) -> bool:
    return not (reading.src.integers or reading.dst.integers)


def _share_column(one: Reading, other: Reading) -> bool:
    return not set(one.ends).isdisjoint(other.ends)
