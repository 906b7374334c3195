#!/usr/bin/env bash
# Sets everything up and runs the quick tests. Arguments go to pytest: -m slow runs the slow ones instead.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scripts/setup.sh
source .venv/bin/activate
# Two workers, with a JVM each. The tests of one file share fixtures, so they stay together.
exec python -m pytest --numprocesses 2 --dist loadfile -m "not slow" "$@"
