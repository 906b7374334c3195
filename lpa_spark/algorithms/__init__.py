"""Each algorithm's options, rule and paper. The code that runs them is in `engines`."""
