"""Reference units: what a station found for one, and whether it still finds the same."""
