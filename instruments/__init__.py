"""Roles, drivers and the station that opens them. What is public is what a new driver needs."""

from vitalbench.instruments.declaration import Ceiling, role
from vitalbench.instruments.driver import Connection, Driver, Identity

__all__ = ["Ceiling", "Connection", "Driver", "Identity", "role"]
