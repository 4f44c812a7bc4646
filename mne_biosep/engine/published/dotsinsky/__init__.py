"""Dotsinsky and Mihov (2008): the subtraction procedure and the tremor filter."""
