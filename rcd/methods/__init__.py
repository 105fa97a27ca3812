"""The field's methods, which use rcd as one of your own would. `rcd.method` finds each by file."""
