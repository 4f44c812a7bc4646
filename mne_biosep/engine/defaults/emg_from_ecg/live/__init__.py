"""The default method at a fixed delay: earlier beats predict the newest."""
