"""`python -m lpa_spark` is the `lpa-spark` command."""

import sys

from lpa_spark.cli.main import script

if __name__ == "__main__":
    sys.exit(script())
