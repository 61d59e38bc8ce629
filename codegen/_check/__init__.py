"""Two independent checks: the C against SymPy, and the analysis against a real run."""
