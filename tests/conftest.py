import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
# The tests' jobs are tiny, so the JVM's optimising compiler would cost more time than it saves.
os.environ.setdefault("SPARK_SUBMIT_OPTS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party graphs, which are not ours to ship."""
    folder = Path(os.environ.get("LPA_SPARK_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the third-party reference graphs are absent: set LPA_SPARK_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def spark():
    from lpa_spark.engines.spark.runtime.session import spark_session

    session = spark_session()
    session.conf.set("spark.sql.shuffle.partitions", "2")
    return session


@pytest.fixture
def fallbacks(_no_unplanned_fallback):
    """A test that expects a run to fall back asks for this list, which gets the cause of each fallback."""
    return _no_unplanned_fallback


@pytest.fixture(autouse=True)
def _no_unplanned_fallback(request):
    """A fallback gives the right cover, and so would hide that the code under test is broken."""
    causes = []

    def note(record):
        if hasattr(record, "fallback"):
            causes.append(record.fallback)
        return True

    logging.getLogger("lpa_spark").addFilter(note)
    yield causes
    logging.getLogger("lpa_spark").removeFilter(note)
    assert not causes or "fallbacks" in request.fixturenames, f"a run fell back, because {causes[0]}"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Mark the tests that start a JVM as slow, and leave out the platform tests unless -m asks for them."""
    for item in items:
        if item.path.parent.name == "platforms":
            item.add_marker("platform")
        if "spark" in item.fixturenames:
            item.add_marker("spark")
        if item.get_closest_marker("spark") and not item.get_closest_marker("quick"):
            item.add_marker("slow")
    if "platform" not in config.option.markexpr:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("platform")])
        items[:] = [item for item in items if not item.get_closest_marker("platform")]
