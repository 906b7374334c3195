"""These modules hold, describe, save and load what a run found."""
