"""Seeded random problems, and their answers from CVXPY."""
