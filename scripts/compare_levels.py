"""Print the tables of docs/reference/levels.md: what levels give and cost, and a size limit beside leidenalg.

    pip install ".[bench]" leidenalg==0.10.2   # 0.12.0 does not keep to max_comm_size
    python scripts/compare_levels.py DATA [levels] [time] [sizes]

DATA is the folder of reference data that CONTRIBUTING.md describes. With no table named, all are printed.
"""

import logging
import sys
import time
from pathlib import Path

import pandas as pd
from accuracy import HELD_OUT, markdown, match_f1, number_vertices, read_edges, read_truth

import lpa_spark

LIMITS = {"cond-mat-2003": 25, "com-dblp": 100}


def levels_table(data: Path) -> pd.DataFrame:
    """Return the plain F1 of the default cover, and of the level that is closest to the known groups."""
    folder, rows = data / "real", {}
    for name in sorted(path.stem for path in folder.glob("*.truth")):
        result, truth = lpa_spark.detect(read_edges(folder, name), levels=True), read_truth(folder, name)
        scores = [match_f1(level.communities(), truth)[0] for level in result.levels]
        rows[name] = {"levels": len(scores), "default": scores[result.run["level"]], "best": max(scores)}
    table = pd.DataFrame(rows).T
    held_out = table.index.isin(HELD_OUT)
    parts = {"mean, tuned on": table[~held_out], "mean, held out": table[held_out], "mean of all": table}
    return pd.concat([table, pd.DataFrame({title: part.mean() for title, part in parts.items()}).T])


def time_table(data: Path) -> pd.DataFrame:
    """Return the least seconds of two calls on com-dblp, from its file to its result."""
    path, rows = data / "networks" / "com-dblp.tsv.gz", []
    for levels in (False, True) * 2:
        wall, processor = time.perf_counter(), time.process_time()
        lpa_spark.detect(path, levels=levels)
        rows.append((f"levels={levels}", time.perf_counter() - wall, time.process_time() - processor))
    return pd.DataFrame(rows, columns=["run", "wall", "processor"]).groupby("run").min()


def sizes_table(data: Path) -> pd.DataFrame:
    """Return the largest community and the modularity. Ours is that of each vertex's strongest community."""
    import igraph
    import leidenalg

    rows = {}
    for name, most in LIMITS.items():
        edges = read_edges(data / "networks", name)
        names, pairs, _ = number_vertices(edges)
        graph = igraph.Graph(edges=pairs)
        for limit in (None, most):
            result = lpa_spark.detect(edges, max_size=limit)
            strongest = result.strongest()
            rows[f"{name}, `detect`, limit {limit}"] = {
                "largest": result.run["largest_community"],
                "covered": result.run["covered_vertices"] / len(names),
                "modularity": graph.modularity([strongest[vertex] for vertex in names]),
            }
        kind = leidenalg.ModularityVertexPartition
        found = leidenalg.find_partition(graph, kind, max_comm_size=most, seed=0)
        row = {"largest": max(found.sizes()), "covered": 1.0, "modularity": found.modularity}
        rows[f"{name}, leidenalg, limit {most}"] = row
    return pd.DataFrame(rows).T


TABLES = {"levels": levels_table, "time": time_table, "sizes": sizes_table}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(TABLES):
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    for title in sys.argv[2:] or TABLES:
        print(f"\n## {title}\n", *markdown(TABLES[title](Path(sys.argv[1]))), sep="\n", flush=True)
