"""Lots: serial lists, their runs, statistics and the decision."""
