"""Tables and text for the terminal, and their `--json` forms."""
