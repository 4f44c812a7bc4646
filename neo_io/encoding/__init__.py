"""From bytes to text, for text files and for the names inside binary ones."""
