"""spark-submit [spark options] jobs/detect.py INPUT OUTPUT [options]"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))  # A checkout runs without being installed.

from lpa_spark.cli.main import submit

sys.exit(submit("detect"))
