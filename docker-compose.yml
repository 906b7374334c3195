# A master, two workers and one job. See docs/guides/clusters.md.
x-spark: &spark
  build: .
  init: true
  environment:
    LPA_SPARK_MASTER: spark://master:7077
  volumes:
    # Every container must see the input, the output and the checkpoints at the same path.
    - ${LPA_SPARK_FOLDER:-./out}:/data

x-worker: &worker
  <<: *spark
  command: [worker]
  depends_on:
    master:
      condition: service_healthy

services:
  master:
    <<: *spark
    command: [master]
    # The master's web page. The port that takes jobs has no password, so it is not published.
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/master/7077"]
      interval: 2s
      retries: 60

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8081:8081"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8082:8081"]

  job:
    <<: *spark
    command: [job, copra, /data/edges.csv, /data/communities, --job-file, conf/nightly.toml]
    ports: ["127.0.0.1:4040:4040"]
    depends_on: [worker-1, worker-2]
