"""Runs `detect` on Spark. Its schedule and its arithmetic are in `kernels.detect`."""
