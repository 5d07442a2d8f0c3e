"""A lot's page, and its tables as CSV and xlsx."""
