"""Losses, covariances, solvers and the guard. Internal but for the names that `rome` exports."""
