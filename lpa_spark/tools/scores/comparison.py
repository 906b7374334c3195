"""This module measures how alike two covers are.

A. Lancichinetti, S. Fortunato and J. Kertész, New J. Phys. 11, 033015 (2009), for `nmi_lfk`. A. F. McDaid,
D. Greene and N. Hurley, arXiv:1110.2515 (2011), for `nmi_max`.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.tools.scores.cover import MembershipMatrix, Memberships
from lpa_spark.tools.scores.matching import Matches, best_matches
from lpa_spark.tools.scores.options import ScoreOptions
from lpa_spark.tools.scores.pairs import pair_scores

PAIR_STEP_LIMIT = 10**10
"""Omega is left out by default beyond this many steps, which take about half a minute on one core."""


def compare(found: Memberships, truth: Memberships, options: ScoreOptions) -> dict[str, Any]:
    """Return every score of a cover against a truth: both NMIs, F1, Omega, Jaccard and the overlap's F1."""
    vertices, treatment = _choose_vertices(found, truth, options.common_vertices)
    first, second = found.to_matrix(vertices), truth.to_matrix(vertices)
    forth, back = best_matches(first, second), best_matches(second, first)
    return {
        "nmi_lfk": 1
        - (_normalised_conditional_entropy(forth, back) + _normalised_conditional_entropy(back, forth)) / 2,
        "nmi_max": _nmi_max(forth, back),
        "f1": float(forth.f1.mean() + back.f1.mean()) / 2,
        "f_same": 100 * int(forth.common.sum() + back.common.sum()) / (first.matrix.nnz + second.matrix.nnz),
        **_pair_scores(first, second, options.omega),
        **_overlap_scores(first.counts > 1, second.counts > 1),
        "compared_vertices": len(vertices),
        "truth_treatment": treatment,
    }


def warn_of_unshared_names(found_keys: np.ndarray, given_keys: np.ndarray, role: str) -> None:
    """Warn if a truth or the classes seem to name their vertices in another way than the cover does."""
    ours, theirs = pd.unique(found_keys), pd.unique(given_keys)
    shared = int(np.isin(theirs, ours).sum())
    if 0 < 2 * shared < min(len(ours), len(theirs)):
        log.warning(
            f"ONLY {shared:,} OF THE {len(theirs):,} NAMES in the {role} are among the cover's {len(ours):,} "
            f"vertices, so these scores mean little. Check that both name their vertices alike; "
            f"{option_value(f'{role}_column', 'VERTEX,NAME')} takes the names from another column."
        )
    elif shared + 1 == len(ours) == len(theirs):
        log.warning(
            f"the cover and the {role} each have one vertex that the other lacks. If one counts from 0 and "
            "the other from 1, these scores are wrong."
        )


def _choose_vertices(found: Memberships, truth: Memberships, only_common: bool) -> tuple[pd.Index, str]:
    """Return the keys of the vertices to compare the covers on, and that choice in words."""
    in_found, in_truth = pd.Index(pd.unique(found.keys)), pd.unique(truth.keys)
    common = in_found.get_indexer(in_truth) >= 0
    if not common.any():
        raise InputError(
            "the cover and the truth have no vertex in common; do both use the same names? "
            f"{option_value('truth_column', 'VERTEX,NAME')} takes them from another column."
        )
    only_found, only_truth = len(in_found) - int(common.sum()), int((~common).sum())
    if not only_found and not only_truth:
        return in_found, "the cover and the truth hold the same vertices"
    gap = f"the truth lacks {only_found:,} of the cover's vertices, "
    gap += f"and the cover {only_truth:,} of the truth's"
    if only_common:
        return pd.Index(in_truth[common]), f"{gap}; these were left out of both"
    treatment = (
        f"{gap}; these count as in no community there ({option_value('common_vertices', True)} leaves them "
        "out)"
    )
    return in_found.append(pd.Index(in_truth[~common])), treatment


def _normalised_conditional_entropy(matches: Matches, others: Matches) -> float:
    """Return the mean of H(X|Y) / H(X) over the communities X of one cover.

    A community of all vertices has no entropy. It counts as explained only if the other cover has it too.
    """
    shares = np.full(len(matches.entropy), float(others.entropy.all()))
    np.divide(matches.conditional_entropy, matches.entropy, out=shares, where=matches.entropy > 0)
    return float(shares.mean())


def _nmi_max(forth: Matches, back: Matches) -> float:
    """Return the covers' mutual information divided by the greater of their entropies."""
    information = sum((side.entropy - side.conditional_entropy).sum() for side in (forth, back)) / 2
    entropy = max(forth.entropy.sum(), back.entropy.sum())
    return float(information / entropy) if entropy else 1.0


def _pair_scores(first: MembershipMatrix, second: MembershipMatrix, wanted: bool | None) -> dict[str, Any]:
    """Return Omega and Jaccard. Unless `wanted` is True, both are None where they would take long."""
    if wanted is False:
        return {}
    scores = pair_scores(first, second, math.inf if wanted else PAIR_STEP_LIMIT)
    if scores is None:
        log.warning(
            f"Omega and Jaccard are left out, since they would take long here; {option_value('omega', True)} "
            "insists"
        )
    return scores or {"omega": None, "jaccard": None}


def _overlap_scores(found: np.ndarray, true: np.ndarray) -> dict[str, float | None]:
    """Return the precision, recall and F1 with which the cover finds the vertices that overlap."""
    hits, predicted, actual = (int(vertices.sum()) for vertices in (found & true, found, true))
    return {
        "overlap_precision": hits / predicted if predicted else None,
        "overlap_recall": hits / actual if actual else None,
        "overlap_f1": 2 * hits / (predicted + actual) if predicted + actual else None,
    }
