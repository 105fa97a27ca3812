"""The methods of section 6. `rcd.method` finds each by the name of its file."""
