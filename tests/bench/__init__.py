"""The benchmarks. Each section measures side by side in one run, and returns its part of the docs."""
