"""What hdgflow-deck reads and writes. It needs NumPy and OPM's Python module."""
