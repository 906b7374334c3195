#!/usr/bin/env bash
# Makes .venv with the locked dependencies, and does nothing if it is up to date. PYTHON names the interpreter.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

stamp=$(pwd | cat - requirements.lock pyproject.toml | cksum)
[[ -f .venv/installed && $(<.venv/installed) == "$stamp" ]] && exit 0

if [[ ! -x .venv/bin/pip ]]; then
    for python in ${PYTHON:-python3 python3.13 python3.12 python3.11} ""; do
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    if [[ -z $python ]]; then
        echo "error: lpa-spark needs Python 3.11 or later; set PYTHON to one" >&2
        exit 3
    fi
    "$python" -m venv .venv
fi

echo "Installing into .venv. Spark is a large download, so the first time takes a few minutes." >&2
.venv/bin/python -m pip install --quiet --requirement requirements.lock
PYTHONWARNINGS="ignore:Editable installation" .venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
.venv/bin/python -m compileall -q lpa_spark
echo "$stamp" >.venv/installed
