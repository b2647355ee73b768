"""What any long computation needs from its process: progress, Ctrl-C, threads and a user's code."""
