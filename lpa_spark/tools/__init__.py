"""These tools work around a run: scores, sweeps, the report and benchmark graphs."""
