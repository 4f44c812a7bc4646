"""The default of each job, with its offline and its live driver."""
