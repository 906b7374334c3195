"""Readers turn cells into edges through these modules: names, weights, and the list that gathers them."""
