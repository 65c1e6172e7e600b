"""Solids, and coolants as fast vectorised tables."""
