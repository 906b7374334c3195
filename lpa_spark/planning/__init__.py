"""A job says what to compute, and its plan says how. Both engines are given the two."""
