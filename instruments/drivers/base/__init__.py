"""What the drivers of several models have in common."""
