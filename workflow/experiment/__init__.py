"""What an experiment is made of: its config, its methods, its jobs and their records."""
