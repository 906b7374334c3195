"""This module draws a small graph vertex by vertex, and a large one as a map of its communities."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, Wedge
from matplotlib.transforms import Bbox

from lpa_spark.tools.report.contents import Contents
from lpa_spark.tools.report.placement import HEIGHT, WIDTH, place
from lpa_spark.tools.report.style import INK, LINE, UNPLACED, Plot, colour, label

_MARGIN = 30
_FONT = 8.0
_NAMED_VERTICES = 100
_LINKS_PER_COMMUNITY = 3


def graph(contents: Contents) -> Plot:
    """Draw every vertex as a pie of its communities, and every edge as a line."""
    assert contents.graph is not None
    whole = contents.graph
    # The graph's own order depends on how it was read, and the order of its keys does not.
    order = np.argsort(whole.keys)
    listed = whole.edge_list()
    places = np.argsort(order)
    src, dst = places[listed.src], places[listed.dst]
    names = whole.names.take(order).to_pylist()
    numbers = contents.names.astype(str).get_indexer(list(map(str, names)))
    shares = [dict(contents.shares(number)) if number >= 0 else {} for number in numbers]
    common = [shares[a].keys() & shares[b].keys() for a, b in zip(src, dst, strict=True)]
    lengths = np.zeros((whole.n, whole.n))
    # An edge between communities is drawn longer than one inside, and more so in a larger graph.
    between = max(2, whole.n**0.5 / 4)
    lengths[src, dst] = [1 if ranks else between for ranks in common]
    degrees = whole.degrees[order]
    radii = min(13, 75 / whole.n**0.5) * (0.7 + 1.2 * np.sqrt(degrees / max(1, degrees.max())))
    centres, radii = place(lengths, radii, gap=min(30, 1800 / whole.n))
    figure, axes = _page()
    colours = [colour(min(ranks)) if ranks else LINE for ranks in common]
    widths = 0.8 if listed.weight is None or not whole.m else _widths(listed.weight)
    _lines(axes, centres[src], centres[dst], colours, widths)
    for centre, radius, number, parts in zip(centres, radii, numbers, shares, strict=True):
        _pie(axes, centre, radius, parts, f"graph-vertex-{number}" if parts else None)
    first = sorted(range(whole.n), key=lambda vertex: -degrees[vertex])[:_NAMED_VERTICES]
    _name_discs(axes, centres, radii, {vertex: label(names[vertex]) for vertex in first})
    return figure


def community_map(contents: Contents) -> Plot:
    """Draw the largest communities as discs, each joined to those that it has most links with."""
    links = contents.aggregates.links.copy()
    np.fill_diagonal(links, 0)
    sizes = contents.aggregates.sizes.iloc[: len(links)]
    # The discs take a fixed part of the page, and the smallest stays large enough to click.
    radii = np.sqrt(sizes.to_numpy() / sizes.sum() * 0.2 * WIDTH * HEIGHT / np.pi).clip(4)
    a, b = _strongest(links)
    lengths = np.zeros_like(links)
    lengths[a, b] = (radii[a] + radii[b]) / 40 + 1
    centres, radii = place(lengths, radii, gap=9)
    figure, axes = _page()
    if len(a):
        _lines(axes, centres[a], centres[b], [LINE] * len(a), _widths(links[a, b]))
    for rank, (centre, radius, size) in enumerate(zip(centres, radii, sizes, strict=True)):
        _pie(axes, centre, radius, {rank: 1.0}, f"map-community-{rank}")
        # A name is cut to what fits at about seven points.
        names = [label(name, max(6, int(0.4 * radius))) for name in contents.titles[rank]]
        text = "\n".join([*names, f"{size:,} vertices"]) if radius > 42 else names[0]
        font = min(13, radius * 0.75, 2.8 * radius / max(map(len, text.splitlines() or " ")))
        if font >= 5:
            ink = INK if np.dot(to_rgb(colour(rank)), (0.3, 0.59, 0.11)) > 0.6 else "white"
            _write(axes, centre, text, font, ink)
    return figure


def _strongest(links: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the ends of each community's few strongest links. All of them would fill the page."""
    best = np.argsort(-links, axis=1, kind="stable")[:, :_LINKS_PER_COMMUNITY]
    kept = np.zeros(links.shape, bool)
    np.put_along_axis(kept, best, True, axis=1)
    return np.nonzero(np.triu((kept | kept.T) & (links > 0)))


def _page() -> tuple[Plot, Axes]:
    """Return a figure whose axes count in points, so that text can be measured against discs."""
    figure = Plot(figsize=((WIDTH + 2 * _MARGIN) / 72, (HEIGHT + _MARGIN) / 72))
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    axes.set(xlim=(-_MARGIN, WIDTH + _MARGIN), ylim=(-_MARGIN / 2, HEIGHT + _MARGIN / 2))
    axes.set_axis_off()
    return figure, axes


def _write(axes: Axes, centre: np.ndarray, text: str, size: float, ink: str) -> None:
    axes.text(centre[0], centre[1], text, size=size, color=ink, ha="center", va="center", parse_math=False)


def _widths(weights: np.ndarray) -> np.ndarray:
    """Return a line width in points for each weight."""
    return 0.3 + 2.7 * np.sqrt(weights / weights.max()) if np.ptp(weights) else np.full(len(weights), 0.8)


def _lines(
    axes: Axes, starts: np.ndarray, ends: np.ndarray, colours: list[str], widths: float | np.ndarray
) -> None:
    segments = list(np.stack([starts, ends], axis=1))
    alpha = 0.45 if len(segments) < 1500 else 0.2
    axes.add_collection(LineCollection(segments, colors=colours, linewidths=widths, alpha=alpha, zorder=1))


def _pie(axes: Axes, centre: np.ndarray, radius: float, shares: dict[int, float], gid: str | None) -> None:
    """Draw a disc divided by the shares. The page's script finds it by its SVG id, `gid`."""
    point = centre[0], centre[1]
    angles = 90 + 360 * np.cumsum([0, *shares.values()])
    wedges = [Wedge(point, radius, *pair) for pair in pairwise(angles)]
    patches = wedges if len(wedges) > 1 else [Circle(point, radius)]
    faces = [colour(rank) for rank in shares] or [UNPLACED]
    pie = PatchCollection(patches, facecolors=faces, edgecolors="white", linewidths=0.8, zorder=2, gid=gid)
    axes.add_collection(pie)


def _name_discs(axes: Axes, centres: np.ndarray, radii: np.ndarray, names: dict[int, str]) -> None:
    """Write each name on a side of its disc where it hides nothing, or else leave it out."""
    reach = 0.85 * radii[:, None]
    taken = [Bbox([low, high]) for low, high in zip(centres - reach, centres + reach, strict=True)]
    sides = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)])
    for disc, name in names.items():
        half = np.array([0.3 * _FONT * len(name), 0.55 * _FONT])
        for middle in centres[disc] + sides * (radii[disc] + 1) + np.sign(sides) * half:
            box = Bbox([middle - half, middle + half])
            if box.x0 > -_MARGIN and box.x1 < WIDTH + _MARGIN and not box.count_overlaps(taken):
                _write(axes, middle, name, _FONT, INK)
                taken.append(box)
                break
