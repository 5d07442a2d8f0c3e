"""Signals for a phantom to play, synthetic or cut from a recording."""
