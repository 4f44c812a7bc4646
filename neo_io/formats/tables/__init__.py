"""Tables from any program."""
