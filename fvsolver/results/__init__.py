"""What a solve gives back: the summary, warnings, VTK and CSV files, and pictures."""
