"""This module finds GraphFrames' jars, which its Python wheel lacks, and loads them into a session.

The engine also runs without them, so a failure to find them is returned as a problem, and not raised.
"""

import atexit
import inspect
import os
import re
import shutil
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import pyspark
from defusedxml import ElementTree
from py4j.java_gateway import is_instance_of
from pyspark.sql import SparkSession

from lpa_spark.core.progress import log
from lpa_spark.engines.spark.runtime.compat import is_connect, quiet_maven_resolver
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line
from lpa_spark.engines.spark.runtime.jvm import class_loader, find_class
from lpa_spark.errors import SetupError

GROUP = "io.graphframes"
_MAIN_CLASS = "org.graphframes.GraphFrame"
_GRAPHX_CLASS = "org.apache.spark.graphframes.graphx.Graph"
_FIRST_WITH_OWN_GRAPHX = (0, 10)
_MAVEN_SECONDS = 600

# The driver's JVM outlives a stopped session, but the next session's executors start without our jars.
_added: list[str] = []
_loading = threading.Lock()
_load_problems: weakref.WeakKeyDictionary[Any, str | None] = weakref.WeakKeyDictionary()
_problems: weakref.WeakKeyDictionary[SparkSession, str | None] = weakref.WeakKeyDictionary()


class Jar(NamedTuple):
    """This names one of GraphFrames' jars, and a class by which to tell that it is loaded."""

    artifact: str
    version: str
    known_class: str

    @property
    def file_name(self) -> str:
        return f"{self.artifact}-{self.version}.jar"

    @property
    def coordinates(self) -> str:
        return f"{GROUP}:{self.artifact}:{self.version}"


class _Unresolved(Exception):
    """One resolver could not supply the jars, for the reason in the message."""


def graphframes_problem(spark: SparkSession) -> str | None:
    """Load the jars if need be. Return why GraphFrames does not work here, with the remedy, or None."""
    if is_connect(spark):
        return "through Spark Connect, GraphFrames would need a plugin on the server"
    with _loading:
        if spark not in _problems:
            _problems[spark] = load_graphframes(spark) or _try_graphframe(spark)
    return _problems[spark]


def load_graphframes(spark: SparkSession) -> str | None:
    """Load GraphFrames into a classic session, once. Return why that failed, if it did."""
    context = spark.sparkContext
    if context not in _load_problems:
        try:
            _load_jars(context)
            _load_problems[context] = None
        except (SetupError, OSError, *SPARK_ERRORS) as error:
            _load_problems[context] = first_line(error)
    return _load_problems[context]


def matching_jars(jvm: Any) -> list[Jar]:
    """Return the jars for this Spark and Scala, at the version of graphframes-py.

    The wheel passes its arguments to the jar by position, so the two must agree.
    """
    try:
        version = metadata.version("graphframes-py")
    except metadata.PackageNotFoundError:
        raise SetupError("graphframes-py is not installed") from None
    scala = jvm.scala.util.Properties.versionNumberString().rpartition(".")[0]
    suffix = f"spark{pyspark.__version__.partition('.')[0]}_{scala}"
    jars = [Jar(f"graphframes-{suffix}", version, _MAIN_CLASS)]
    if tuple(map(int, re.findall(r"\d+", version)[:2])) >= _FIRST_WITH_OWN_GRAPHX:
        jars.append(Jar(f"graphframes-graphx-{suffix}", version, _GRAPHX_CLASS))
    return jars


def find_jars(jvm: Any, settings: Any) -> dict[Jar, Path]:
    """Return the file of each matching jar in our cache, which is filled first if need be."""
    jars = matching_jars(jvm)
    cache = _cache_folder(jars)
    files = {jar: cache / jar.file_name for jar in jars}
    if not all(file.is_file() for file in files.values()):
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            _resolve(jars, jvm, settings, Path(scratch))
            for file in files.values():
                os.replace(Path(scratch, file.name), file)
    return files


def loaded_version() -> str | None:
    """Return the version of GraphFrames in the driver's JVM, by its jar's manifest or else its file name."""
    if (url := find_class(_MAIN_CLASS)) is None:
        return None
    stated = class_loader().loadClass(_MAIN_CLASS).getPackage().getImplementationVersion()
    named = re.search(r"graphframes[^/]*?-(\d+\.\d+\.\d+)[^/]*\.jar!", url)
    return stated or (named[1] if named else None)


def _load_jars(context: Any) -> None:
    """Give the driver and the executors those of the jars that are not on the class path."""
    jars, found = matching_jars(context._jvm), loaded_version()
    if found not in (None, jars[0].version):
        # The class path wins over any jar that is added now, and two versions would not mix.
        raise SetupError(
            f"the session has GraphFrames {found}, but graphframes-py is {jars[0].version}. "
            "Give the two the same version"
        )
    if missing := [jar for jar in jars if not find_class(jar.known_class)]:
        files = find_jars(context._jvm, context.getConf())
        for jar in missing:
            _add_to_driver(context, files[jar])
    for uri in _added:
        context._jsc.addJar(uri)


def _try_graphframe(spark: SparkSession) -> str | None:
    """Plan a query on a tiny GraphFrame, which shows a jar for another Spark. Return why that failed."""
    try:
        from graphframes import GraphFrame

        vertices = spark.range(1)
        GraphFrame(vertices, vertices.selectExpr("id AS src", "id AS dst")).find("(vertex)-[arc]->()")
        if "use_local_checkpoints" not in inspect.signature(GraphFrame.connectedComponents).parameters:
            return "graphframes-py is too old to find components without a checkpoint directory; upgrade it"
    except Exception as error:
        return (
            f"GraphFrames fails on Spark {spark.version} ({first_line(error)}). Use a jar and a "
            "graphframes-py of one version, built for this Spark"
        )
    return None


def _add_to_driver(context: Any, file: Path) -> None:
    uri, loader = context._jvm.java.io.File(str(file)).toURI(), class_loader()
    _added.append(uri.toString())
    # Every thread of the driver looks in spark-submit's loader. ADD JAR reaches only the calling one.
    while loader is not None:
        if is_instance_of(context._gateway, loader, "org.apache.spark.util.MutableURLClassLoader"):
            loader.addURL(uri.toURL())
        loader = loader.getParent()


def _cache_folder(jars: Sequence[Jar]) -> Path:
    """Return the user's folder of cached jars, or a temporary one if that cannot be written."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "lpa-spark", "jars")
    if all((folder / jar.file_name).is_file() for jar in jars):
        return folder.absolute()
    with suppress(OSError):
        if folder.is_absolute():
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    # A service account often has no home. A fixed name under /tmp would let others plant a jar there.
    private = tempfile.mkdtemp(prefix="lpa-spark-jars-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def _resolve(jars: Sequence[Jar], jvm: Any, settings: Any, folder: Path) -> None:
    """Put the jars in the folder, by the first means that works."""
    with suppress(OSError):
        return _copy_from_local_maven(jars, folder)
    log.info(f"fetching GraphFrames {jars[0].version}, which is needed only once")
    resolvers: dict[str, Callable[[], None]] = {
        "Spark's resolver": lambda: _fetch_with_spark(jars, jvm, settings, folder),
        "Maven": lambda: _fetch_with_maven(jars, folder),
    }
    # Maven's settings may hold the only way out of this network: a mirror, a proxy or a password.
    failures = []
    for name in reversed(resolvers) if _maven_settings().is_file() else resolvers:
        try:
            return resolvers[name]()
        except _Unresolved as failure:
            failures.append(f"{name}: {failure}")
    raise SetupError(
        f"the GraphFrames jars could not be fetched ({'; '.join(failures)}). Get "
        f"{' and '.join(jar.coordinates for jar in jars)}, and pass them to spark-submit with --jars, "
        f"or put them in {folder.parent}. If there are none for this Spark, install an older graphframes-py"
    )


def _maven_settings() -> Path:
    return Path(os.path.expanduser("~/.m2/settings.xml"))


def _maven_setting(path: str) -> list[str]:
    """Return the values at an element path in the user's settings for Maven."""
    try:
        found = ElementTree.parse(_maven_settings()).iterfind(path)
    except (OSError, ElementTree.ParseError, ValueError):
        return []
    return [element.text.strip() for element in found if element.text]


def _copy_from_local_maven(jars: Sequence[Jar], folder: Path) -> None:
    repository, *_ = *_maven_setting("{*}localRepository"), _maven_settings().with_name("repository")
    for jar in jars:
        source = Path(repository, *GROUP.split("."), jar.artifact, jar.version, jar.file_name)
        shutil.copyfile(source, folder / jar.file_name)


def _fetch_with_maven(jars: Sequence[Jar], folder: Path) -> None:
    maven = shutil.which("mvn")
    if maven is None:
        raise _Unresolved("not installed")
    command = [maven, "--batch-mode", "--quiet", "dependency:copy", f"-DoutputDirectory={folder}"]
    if _maven_settings().is_file():
        # Java takes the home folder from the password file, not from HOME.
        command += ["--settings", str(_maven_settings())]
    for jar in jars:
        try:
            copy = [*command, f"-Dartifact={jar.coordinates}"]
            subprocess.run(copy, cwd=folder, input=b"", capture_output=True, timeout=_MAVEN_SECONDS)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise _Unresolved("did not run to its end") from error
        if not (folder / jar.file_name).is_file():
            raise _Unresolved(f"could not resolve {jar.artifact}")


def _fetch_with_spark(jars: Sequence[Jar], jvm: Any, settings: Any, folder: Path) -> None:
    """Do what --packages does, but quietly, and with Ivy's own cache in the scratch folder.

    Spark's resolver is not a public API, so any failure to call it leaves the work to Maven.
    """
    extra = [settings.get("spark.jars.repositories", ""), *_maven_setting("{*}mirrors/{*}mirror/{*}url")]
    option = jvm.scala.Option.apply
    places = option(",".join(filter(None, extra)) or None), option(str(folder / "ivy"))
    try:
        with quiet_maven_resolver(jvm) as (maven, silence):
            if settings_file := settings.get("spark.jars.ivySettings", ""):
                ivy = maven.loadIvySettings(settings_file, *places, *silence)
            else:
                ivy = maven.buildIvySettings(*places, False, *silence)
            for jar in jars:
                no_exclusions = jvm.PythonUtils.toSeq([])
                found = maven.resolveMavenCoordinates(
                    jar.coordinates, ivy, option(None), False, no_exclusions, False, *silence
                )
                shutil.copyfile(found.head(), folder / jar.file_name)
    except (*SPARK_ERRORS, TypeError) as error:
        raise _Unresolved(first_line(error).removeprefix("java.lang.RuntimeException: ")) from None
