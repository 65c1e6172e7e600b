"""Residuals and Jacobians: conduction, channel flow, the manifolds, and their coupling."""
