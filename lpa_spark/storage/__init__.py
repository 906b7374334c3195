"""Where results are kept: file systems, and an output folder that appears whole or not at all."""
