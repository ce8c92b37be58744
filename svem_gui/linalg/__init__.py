"""Sparse solvers that know no mesh."""
