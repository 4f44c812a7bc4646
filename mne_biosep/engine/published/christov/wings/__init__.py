"""What the dynamic filters of Christov et al. share: the Wings function and its use."""
