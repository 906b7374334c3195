#!/usr/bin/env bash
# Sets everything up, runs COPRA on Spark on the characters of Les Misérables, and prints the communities.
# The graph is D. E. Knuth's (The Stanford GraphBase, 1993), as NetworkX ships it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scripts/setup.sh
source .venv/bin/activate

mkdir -p out
python -c "import networkx as nx; nx.to_pandas_edgelist(nx.les_miserables_graph()).to_csv('out/edges.csv', index=False)"
SPARK_LOCAL_IP=127.0.0.1 spark-submit --properties-file conf/local.conf \
    jobs/copra.py out/edges.csv out/lesmis -v 4 --update waves --overwrite

echo
echo "Communities in Les Misérables (graph: D. E. Knuth, 1993):"
awk '{ gsub(/\t/, ", "); print NR - 1 ": " $0 }' out/lesmis/communities.txt
