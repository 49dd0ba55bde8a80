"""Studies: sinter tasks, the CSV file, and the workers that sample."""
