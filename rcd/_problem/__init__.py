"""What is minimised: losses, penalties, and the certificate of a solution."""
