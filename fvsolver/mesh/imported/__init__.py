"""Meshes from a file. Their control volumes lie round the nodes (the median dual), which keeps the flux exact
for linear fields on any distorted cell and across materials, and puts unknowns on the surfaces themselves.
"""
