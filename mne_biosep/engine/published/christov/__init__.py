"""Christov and colleagues (1999 to 2020): dynamic Savitzky-Golay filters."""
