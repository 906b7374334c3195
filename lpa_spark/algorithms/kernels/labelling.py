"""A labelling gives the labels of all vertices at the start or the end of a propagation."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lpa_spark.algorithms.kernels.lists import Entries


@dataclass
class Labelling:
    """This says which vertex holds which label, and how strongly. A vertex holds a label at most once."""

    entries: Entries
    """The rows are in order of vertex, with positive integer values. Labels are positions in `label_keys`."""
    label_keys: np.ndarray
    label_names: pa.Array | None = None
    """If given, the result gets a column `label`."""
    modes: np.ndarray | None = None
    """If given, the result gets a column `mode`."""
