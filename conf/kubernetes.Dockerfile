# The image of the driver and the executors on Kubernetes. See docs/guides/clusters.md.
#   docker build --file conf/kubernetes.Dockerfile --tag "$IMAGE" .
# Spark's own Python image has Python 3.10, which is too old. So this takes only Spark and its entry script.
FROM apache/spark:4.1.4-scala2.13-java17-ubuntu AS spark

FROM python:3.11-slim-bookworm
# The entry script runs tini, and gosu for root. libnss-wrapper names a user that has only a number.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gosu libnss-wrapper openjdk-17-jre-headless procps tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 185 --user-group --home-dir /nonexistent spark
COPY --from=spark --chown=spark:spark /opt/spark /opt/spark
COPY --from=spark /opt/entrypoint.sh /opt/decom.sh /opt/
ENV SPARK_HOME=/opt/spark

WORKDIR /opt/lpa-spark
COPY pyproject.toml requirements.lock README.md ./
COPY lpa_spark lpa_spark
# The lock has the pyspark of the Spark above. Starting a session fetches GraphFrames' jars.
RUN pip install --no-cache-dir --constraint requirements.lock . \
    && XDG_CACHE_HOME=/tmp/cache python -c "import lpa_spark; lpa_spark.spark_session()" \
    && mv /tmp/cache/lpa-spark/jars/*.jar "$SPARK_HOME/jars/"
COPY jobs jobs

# The user has no home, so compiled kernels are kept in the pod's working folder.
ENV NUMBA_CACHE_DIR=/opt/spark/work-dir/numba
WORKDIR /opt/spark/work-dir
USER spark
ENTRYPOINT ["/opt/entrypoint.sh"]
