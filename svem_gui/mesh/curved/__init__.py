"""The curved geometry that a mesh stands for: fitted to its vertices, or given by formulas."""
