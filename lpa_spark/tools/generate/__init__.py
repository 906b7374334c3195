"""These modules make benchmark graphs with planted communities."""
