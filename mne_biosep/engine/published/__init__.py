"""The methods of the papers, as published, in a folder per first author."""
