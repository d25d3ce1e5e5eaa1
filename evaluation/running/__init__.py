"""Running a benchmark, a suite or a sweep, and scoring its days. It may import all of `evaluation`."""
