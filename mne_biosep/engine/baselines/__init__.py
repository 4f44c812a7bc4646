"""The methods that labs use today."""
