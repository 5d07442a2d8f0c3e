"""The operator's panel: a web server, the process that runs the bench for it, and the page."""
