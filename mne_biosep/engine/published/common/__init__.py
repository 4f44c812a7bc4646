"""What the methods of several papers need, and none of the papers describes."""
