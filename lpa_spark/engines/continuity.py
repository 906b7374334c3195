"""This module carries community ids from one result to the next, and says what changed, for both engines.

It works on one row per community or pair of communities, never on vertices. Two communities are close if they
share at least half of the smaller one. A new community continues an old one if they are close and each is the
other's best match by Jaccard index.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.core.progress import log

LABEL_SALT = "community"
"""An earlier community's label is the hash of this text and its id."""

EVENTS = ("born", "ended", "merged", "split", "grew", "shrank")


@dataclass(frozen=True)
class EarlierResult:
    """A run can start from this result and keep its community ids."""

    memberships: Any
    """The columns are vertex, community and strength. Only the Spark engine takes a Spark DataFrame."""
    run: dict[str, Any]


@dataclass
class Succession:
    """A succession says how the new communities follow from the earlier ones."""

    ids: np.ndarray
    """This array gives the id of each new community, by its number."""
    changes: pd.DataFrame
    """This table has a row for each community that changed in size, with the event that explains it."""
    record: dict[str, Any]
    """These entries are added to run.json."""


def match_communities(
    shared: pd.DataFrame, before: pd.Series, after: pd.Series, run: dict[str, Any]
) -> Succession:
    """Give each new community the id of the earlier one that it continues, or else an unused id.

    `shared` has the columns old, new and shared, at least for the close pairs. `before` and `after` are the
    communities' sizes by id, and `run` is the earlier run's record.
    """
    before, after = before.sort_index(), after.sort_index()
    pairs = shared.assign(before=before[shared["old"]].to_numpy(), after=after[shared["new"]].to_numpy())
    pairs = pairs[2 * pairs["shared"] >= np.minimum(pairs["before"], pairs["after"])]
    pairs = pairs.assign(jaccard=pairs["shared"] / (pairs["before"] + pairs["after"] - pairs["shared"]))
    pairs = pairs.sort_values(["jaccard", "old", "new"], ascending=[False, True, True])
    # The first row that names a community has its best match.
    continued = pairs[~pairs.duplicated("old") & ~pairs.duplicated("new")]

    # The earlier run's record also counts the ids of communities that had ended, so none is used twice.
    above_earlier_ids = int(before.index.max()) + 1 if len(before) else 0
    unused = max(run.get("next_community_id", 0), above_earlier_ids)
    ids = np.full(len(after), -1, np.int64)
    ids[continued["new"].to_numpy()] = continued["old"]
    fresh = np.flatnonzero(ids < 0)
    ids[fresh] = unused + np.arange(len(fresh))

    pairs = pairs.assign(new=ids[pairs["new"].to_numpy()])
    changes = _changes(pairs, before, after.set_axis(ids))
    counts = {event: int((changes["event"] == event).sum()) for event in EVENTS}
    events = ", ".join(f"{count:,} {event}" for event, count in counts.items())
    log.info(f"{len(continued):,} communities continue; {events}")
    return Succession(ids, changes, {"next_community_id": unused + len(fresh), "changes": counts})


def _changes(pairs: pd.DataFrame, before: pd.Series, after: pd.Series) -> pd.DataFrame:
    """Return a row for each community that changed in size, with the event that explains it.

    A community that is gone has merged into the one that now has at least half its vertices, if there is one.
    A new community has split from the one that had at least half its vertices, if there was one.
    """
    sizes = pd.DataFrame({"size_before": before, "size": after}).sort_index().fillna(0).astype(np.int64)
    pairs = pairs.sort_values("shared", ascending=False, kind="stable")
    into = pairs[2 * pairs["shared"] >= pairs["before"]].drop_duplicates("old").set_index("old")["new"]
    out_of = pairs[2 * pairs["shared"] >= pairs["after"]].drop_duplicates("new").set_index("new")["old"]
    gone, fresh = sizes["size"] == 0, sizes["size_before"] == 0
    other = into.astype("Int64").reindex(sizes.index).where(gone)
    other = other.fillna(out_of.astype("Int64").reindex(sizes.index).where(fresh))
    known = other.notna().to_numpy()
    cases = {
        "merged": gone & known,
        "ended": gone,
        "split": fresh & known,
        "born": fresh,
        "grew": sizes["size"] > sizes["size_before"],
    }
    event = np.select(list(cases.values()), list(cases), "shrank").astype(object)
    changes = sizes.assign(event=event, other=other).rename_axis("community").reset_index()
    changes = changes[changes["size"] != changes["size_before"]].reset_index(drop=True)
    return changes[["community", "event", "other", "size_before", "size"]]
