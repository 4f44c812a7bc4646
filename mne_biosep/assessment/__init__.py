"""What is left and what was lost, grades, and comparing methods.

``quality`` reads each channel of a finished call, ``measures`` runs the estimators on it, and
``verdict`` puts their figures into a grade and words. ``screening`` is the short way that every
default ECG removal takes.
"""
