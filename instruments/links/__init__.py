"""Bytes to and from an instrument: VISA, SCPI, serial ports and NI-DAQmx."""
