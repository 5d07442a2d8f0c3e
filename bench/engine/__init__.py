"""Runs a suite on a station: the gate for every call, a run, a lot and a replay."""
