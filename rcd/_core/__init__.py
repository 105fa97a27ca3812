"""What any method works with: the public `State`, `Block` and `Step`."""
