"""`python -m lpa_spark` is the `lpa-spark` command."""

import sys

from lpa_spark.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
