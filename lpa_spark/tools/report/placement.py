"""This module places linked discs on a page, without overlap and always in the same way."""

import numpy as np

WIDTH, HEIGHT = 800.0, 520.0
"""The page has this size, in points."""

_MAX_SEPARATION_STEPS = 200


def place(lengths: np.ndarray, radii: np.ndarray, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the discs' centres and radii on the page. `lengths` has each link's ideal length, or 0."""
    if len(radii) == 1:
        return np.array([[WIDTH, HEIGHT]]) / 2, radii
    centres = _kamada_kawai(lengths)
    centres = (centres - centres.min(0)) / np.maximum(np.ptp(centres, axis=0), 1e-9) * (WIDTH, HEIGHT)
    centres = _pushed_apart(centres, radii + gap / 2)
    low, high = (centres - radii[:, None]).min(0), (centres + radii[:, None]).max(0)
    scale = min((WIDTH, HEIGHT) / (high - low))
    return (centres - (low + high) / 2) * scale + (WIDTH / 2, HEIGHT / 2), radii * scale


def _kamada_kawai(lengths: np.ndarray) -> np.ndarray:
    """Return points whose distances are close to those along the links (Kamada and Kawai, 1989)."""
    import networkx as nx
    from scipy.sparse.csgraph import shortest_path

    n = len(lengths)
    distances = shortest_path(lengths, directed=False)
    # Left infinitely far apart, separate components would squeeze each other into dots.
    distances[np.isinf(distances)] = max(1.0, 0.7 * distances[np.isfinite(distances)].max())
    # Classical scaling gives a start from which the layout rarely tangles. Noise separates equal points.
    centring = np.eye(n) - 1 / n
    values, vectors = np.linalg.eigh(-0.5 * centring @ distances**2 @ centring)
    start = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    start += np.random.default_rng(0).normal(0, 0.05, (n, 2))
    ideal = {i: dict(enumerate(row)) for i, row in enumerate(distances)}
    found = nx.kamada_kawai_layout(nx.empty_graph(n), dist=ideal, pos=dict(enumerate(start)))
    return np.array([found[i] for i in range(n)])


def _pushed_apart(centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return the centres after overlapping discs have moved apart, the smaller of two the further."""
    points = centres[:, 0] + 1j * centres[:, 1]
    needed = radii[:, None] + radii
    np.fill_diagonal(needed, 0)
    yielding = radii**2 / (radii[:, None] ** 2 + radii**2)
    for _ in range(_MAX_SEPARATION_STEPS):
        offsets = points[:, None] - points
        distances = np.maximum(np.abs(offsets), 1e-9)
        overlaps = np.maximum(needed - distances, 0)
        if overlaps.max() < 0.5:
            break
        points += 0.8 * (offsets * (overlaps * yielding / distances)).sum(1)
    return np.column_stack([points.real, points.imag])
