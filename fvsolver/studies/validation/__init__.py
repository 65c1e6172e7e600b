"""Published measurements, each rig built as an ordinary case and run through the solver."""
