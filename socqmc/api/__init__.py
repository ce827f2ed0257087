"""One function for each command. This layer chooses the method and owns files, signals and ranks."""
