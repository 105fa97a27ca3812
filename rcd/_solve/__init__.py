"""Running a method: the driver, its stopping rule and trace, and what it returns."""
