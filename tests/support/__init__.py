"""What the Python tests, the benchmarks and the experiment share."""
