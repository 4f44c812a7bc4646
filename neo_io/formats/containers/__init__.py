"""Files of named arrays, from any program."""
