"""These modules hold `detect`'s arithmetic, which the memory engine and Spark's blocks both run."""
