#!/usr/bin/env bash
# Starts or stops a standalone Spark cluster on loopback: a master and two workers.
#
#   scripts/cluster.sh start     prints the master's URL once both workers have joined
#   scripts/cluster.sh stop
#
# LPA_SPARK_CLUSTER_DIR   the folder for logs, process numbers and the workers' files (out/cluster)
# The variables of scripts/entrypoint.sh choose the port and the workers' size.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
state=${LPA_SPARK_CLUSTER_DIR:-$root/out/cluster}
workers=(worker-1 worker-2)
patience=120
export LPA_SPARK_MASTER=${LPA_SPARK_MASTER:-spark://127.0.0.1:7077} SPARK_LOCAL_IP=127.0.0.1

# The start time tells our process from a later one with the same number. Ended ones have none.
started() {
    LC_ALL=C TZ=UTC ps -o stat= -o lstart= -p "$1" | awk '$1 !~ /^Z/ { $1 = ""; print }' || true
}

is_running() {
    [[ -f $state/$1.pid ]] || return 1
    local now
    now=$(started "$(<"$state/$1.pid")")
    [[ -n $now && $now == "$(<"$state/$1.started")" ]]
}

launch() {
    SPARK_WORKER_DIR=$state/$1 nohup "$root/scripts/entrypoint.sh" "${1%-*}" >"$state/$1.log" 2>&1 </dev/null &
    started $! >"$state/$1.started"
    echo $! >"$state/$1.pid"
}

await() {
    until grep -qs "$2" "$state/$1.log"; do
        if ! is_running "$1" || ((SECONDS > patience)); then
            echo "$1 did not start. From $state/$1.log:" >&2
            grep -v '^[[:space:]]*at ' "$state/$1.log" | tail -n 5 >&2
            exit 1
        fi
        sleep 0.2
    done
}

start() {
    for name in master "${workers[@]}"; do
        if is_running "$name"; then
            echo "the cluster in $state is running already. Stop it first" >&2
            exit 1
        fi
    done
    mkdir -p "$state"
    rm -f "$state"/{master,worker-[12]}.log
    trap stop EXIT
    launch master
    await master "New state: ALIVE"
    for name in "${workers[@]}"; do launch "$name"; done
    for name in "${workers[@]}"; do await "$name" "Successfully registered with master"; done
    trap - EXIT
    echo "$LPA_SPARK_MASTER"
}

stop() {
    # A worker that is asked to end takes its executors with it.
    for name in "${workers[@]}" master; do
        if is_running "$name"; then kill "$(<"$state/$name.pid")" || true; fi
    done
    local deadline=$((SECONDS + 30))
    for name in "${workers[@]}" master; do
        while is_running "$name"; do
            if ((SECONDS > deadline)); then kill -KILL "$(<"$state/$name.pid")" || true; fi
            sleep 0.2
        done
        rm -f "$state/$name".{pid,started}
    done
}

case ${1:-} in
start | stop) "$1" ;;
*)
    echo "usage: $0 start | stop" >&2
    exit 2
    ;;
esac
