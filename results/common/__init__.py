"""What several studies share, and the benchmarks do not need."""
