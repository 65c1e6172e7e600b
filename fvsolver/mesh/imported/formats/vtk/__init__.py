"""VTK's XML and legacy formats. Each finds where its arrays lie, and `grid` reads this rank's share of them."""
