"""What is left and what was lost: estimates, grades, and comparing methods."""
