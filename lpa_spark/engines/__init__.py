"""The two engines, which give the same cover bit for bit."""
