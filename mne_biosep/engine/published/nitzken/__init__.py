"""Nitzken et al. (2013): Morlet scales removed around each beat, or everywhere."""
