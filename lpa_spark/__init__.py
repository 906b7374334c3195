"""Overlapping community detection by label propagation."""
