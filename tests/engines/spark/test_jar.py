"""Every resolver here is a folder or a script of the test's own, so nothing reaches a network."""

import os
from importlib import metadata

import pytest

from lpa_spark.engines.spark.runtime import jar
from lpa_spark.errors import SetupError

IVY_SETTINGS = """<ivysettings><settings defaultResolver="folder"/><resolvers>
<filesystem name="folder"><artifact pattern="{}/[artifact]-[revision].[ext]"/></filesystem>
</resolvers></ivysettings>"""
MAVEN = """#!/bin/sh
for word; do
    case $word in -Dartifact=*) name=${word#*:}; echo maven > "${name%:*}-${name#*:}.jar" ;; esac
done
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home folder, which is also the whole PATH."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    return tmp_path


@pytest.fixture
def find(spark, home):
    """Finds the jars, with Spark's resolver looking in `home/ivy`, and returns their contents."""
    (home / "ivy.xml").write_text(IVY_SETTINGS.format(home / "ivy"))
    settings = {"spark.jars.ivySettings": str(home / "ivy.xml")}
    return lambda: [file.read_text() for file in jar.find_jars(spark.sparkContext._jvm, settings).values()]


@pytest.fixture
def place_jars(spark):
    def place_jars(choose_folder, text):
        for one in jar.matching_jars(spark.sparkContext._jvm):
            choose_folder(one).mkdir(parents=True, exist_ok=True)
            (choose_folder(one) / one.file_name).write_text(text)

    return place_jars


def test_the_jar_that_is_loaded_has_the_wheels_version(spark):
    assert jar.graphframes_problem(spark) is None
    assert jar.loaded_version() == metadata.version("graphframes-py")


def test_another_version_on_the_class_path_is_named_and_not_mixed_with_ours(spark, monkeypatch):
    monkeypatch.setattr(jar, "loaded_version", lambda: "0.8.4")
    monkeypatch.setattr(jar, "find_class", lambda name: "graphx" not in name)
    monkeypatch.setattr(jar, "find_jars", lambda *_: pytest.fail("a second version was fetched"))
    with pytest.raises(SetupError, match=r"the session has GraphFrames 0\.8\.4"):
        jar._load_jars(spark.sparkContext)


def test_sparks_resolver_is_asked_only_once(find, home, place_jars):
    place_jars(lambda _: home / "ivy", "first")
    assert find() == ["first"] * 2
    place_jars(lambda _: home / "ivy", "second")
    assert find() == ["first"] * 2
    assert len(os.listdir(home / ".cache/lpa-spark/jars")) == 2


def test_mavens_local_repository_needs_no_resolver(find, home, place_jars):
    place_jars(lambda one: home / ".m2/repository/io/graphframes" / one.artifact / one.version, "local")
    assert find() == ["local"] * 2


def test_maven_goes_first_if_the_user_has_settings_for_it(find, home, place_jars):
    place_jars(lambda _: home / "ivy", "ivy")
    (home / ".m2").mkdir()
    (home / ".m2/settings.xml").write_text("<settings/>")
    (home / "mvn").write_text(MAVEN)
    (home / "mvn").chmod(0o755)
    assert find() == ["maven\n"] * 2


def test_a_home_that_cannot_be_written_is_no_obstacle(find, home, place_jars):
    place_jars(lambda _: home / "ivy", "ivy")
    (home / ".cache").touch()
    assert find() == ["ivy"] * 2


def test_no_jar_names_the_coordinates_and_caches_nothing(find, home):
    with pytest.raises(SetupError, match=r"Get io\.graphframes:graphframes-spark\d_2\.1\d:.*--jars") as error:
        find()
    assert "\n" not in str(error.value)
    assert os.listdir(home / ".cache/lpa-spark/jars") == []
