"""Cells, faces and patches of the solid, and elements of the channels, dealt out over the ranks."""
