"""What users hold, checked once and turned into plain arrays and numbers."""
