"""What `analyze` and `stats` do with a saved file."""
