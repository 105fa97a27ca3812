"""Methods of one's own, to copy from."""
