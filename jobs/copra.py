"""spark-submit [spark options] jobs/copra.py INPUT OUTPUT [options]

This runs COPRA as Pregel-style rounds over GraphFrames. A round is in

    lpa_spark/engines/spark/graphframes/copra.py

and the rest of the job is in the files beside that one. With over 100,000 edges for each core, the job takes
compiled blocks instead, which give the same cover. Its log says which it took, and why.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))  # A checkout runs without being installed.

from lpa_spark.cli.main import submit

# Some platforms take any call of sys.exit for a failure, even with the code 0.
if exit_code := submit("copra"):
    sys.exit(exit_code)
