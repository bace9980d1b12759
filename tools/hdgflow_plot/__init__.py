"""What hdgflow-plot reads and draws. It needs NumPy and Matplotlib alone."""
