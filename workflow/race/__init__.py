"""The race against other libraries, and its standings."""
