"""The comparisons. Each suite yields the rows of its table."""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from benchmarks.measure import Row, command, contender


@dataclass
class Bench:
    """This says where the graphs are, and what else to run."""

    networks: Path
    scratch: Path
    repeats: int
    before: Path | None

    @property
    def large(self) -> Path:
        return self.network("com-dblp")

    @property
    def small(self) -> Path:
        return self.network("pgp")

    def network(self, name: str) -> Path:
        """Return the edge list of a real network."""
        for path in self.networks.glob(f"{name}.tsv*"):
            return path
        sys.exit(f"there is no {name}.tsv or {name}.tsv.gz in {self.networks}")

    def new_path(self) -> Path:
        """Return a path for an output."""
        return Path(tempfile.mkdtemp(dir=self.scratch), "output")

    def made(self, name: str, options: list[str]) -> Path:
        """Return the folder that `lpa-spark generate` makes with these options, unless it is there."""
        if not (folder := self.scratch / name).exists():
            command("lpa-spark", "generate", folder, *options)
        return folder

    def generated(self, millions: int, hubs: int = 0, k: int = 20) -> Path:
        """Made in another process, since a child's peak memory starts at its parent's."""
        path = self.scratch / f"lfr-{millions}-{hubs}-{k}.tsv"
        if not path.exists():
            contender("generate", path, millions=millions, hubs=hubs, k=k)
        return path


def in_fours(times: list[float]) -> list[float]:
    """A Spark run is too slow to repeat, so its spread is that of the means of its four quarters."""
    quarter = max(1, len(times) // 4)
    return [mean(times[start : start + quarter]) for start in range(0, len(times), quarter)]


def memory(bench: Bench) -> Iterator[Row]:
    large, repeats = bench.large, bench.repeats
    peers = {name: contender("peer", large, repeats, name=name) for name in ("PLP", "PLM")}
    plp, plm = peers["PLP"]["whole"], peers["PLM"]["whole"]
    for name, clustered in peers.items():
        plain = contender("peer", large, repeats, name=name, by_cluster=False)
        what = f"NetworKit's {name}, on the file's own numbering"
        yield Row(what, plain["whole"], f"NetworKit's {name}", clustered["whole"], plain.peak)
    two, one = (
        contender("memory", large, repeats, algorithm="copra", v=4, max_rounds=200, threads=t) for t in (2, 1)
    )
    yield Row("COPRA, 200 rounds", two["propagate"], "NetworKit's PLP", plp, two.peak)
    yield Row("COPRA, 200 rounds on one thread", one["propagate"], "two threads", two["propagate"])
    ours = contender("memory", large, repeats, algorithm="lpa", update="async")
    yield Row("asynchronous LPA, to its stop", ours["propagate"], "NetworKit's PLP", plp, ours.peak)
    igraph = contender("peer", large, name="igraph")
    yield Row("the same, post-processed", ours["whole"], "igraph's label propagation", igraph["whole"])
    ours = contender("memory", large, repeats, algorithm="detect")
    yield Row("`detect`, post-processed", ours["whole"], "NetworKit's PLM", plm, ours.peak)
    ours, cdlib = (
        contender("memory", bench.small, repeats, algorithm="slpa"),
        contender("peer", bench.small, name="cdlib"),
    )
    yield Row(
        "SLPA on the small graph, post-processed", ours["whole"], "CDlib's SLPA", cdlib["whole"], ours.peak
    )

    triangles = bench.scratch / "triangles.txt"
    triangles.write_text("1 2\n2 3\n3 1\n3 4\n4 5\n5 3\n")
    whole, imports = [], []
    for _ in range(repeats + 1):
        whole.append(command("lpa-spark", "copra", triangles, bench.scratch / "tiny", "--overwrite").seconds)
        imports.append(command(sys.executable, "-c", "import numba, pandas, pyarrow").seconds)
    yield Row("the whole command on six edges", whole[1:], "importing numba, pandas, pyarrow", imports[1:])


def scale(bench: Bench, engine: str) -> Iterator[Row]:
    """Nanoseconds for each round and edge, over the first rounds, before any frontier helps."""
    graphs = {
        "1 M": bench.generated(1),
        "3 M": bench.generated(3),
        "3 M with hubs": bench.generated(3, hubs=5),
    }
    graphs["10 M"] = bench.generated(10)
    first: list[float] = []
    for size, path in graphs.items():
        ours = contender(
            engine,
            path,
            bench.repeats,
            algorithm="copra",
            v=4,
            max_rounds=10,
            broadcast_limit=0,
            spark_rounds="blocks",
        )
        rounds = (
            in_fours(ours["each"]) if engine == "spark" else [t / ours["rounds"] for t in ours["propagate"]]
        )
        times = [1e9 * seconds / ours["edges"] for seconds in rounds]
        first = first or times
        yield Row(f"{engine}, {size}: ns a round and edge", times, "1 M edges", first, ours.peak)


def shuffle(bench: Bench) -> Iterator[Row]:
    """With many blocks nearly every edge joins two of them, as on a large cluster."""
    few, many = (contender("shuffled", bench.generated(1), blocks=blocks)["bytes"] for blocks in (2, 64))
    yield Row("bytes shuffled a round and edge, 64 blocks", many, "2 blocks", few)
