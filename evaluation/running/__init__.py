"""Running a benchmark, a suite or a sweep, and scoring its days.

Of `evaluation` it imports `adapters`, `files` and `reports`. The last is imported only when a report is
written, because Matplotlib is slow to load.
"""
