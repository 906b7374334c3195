"""These modules take a job from its input to its results."""
