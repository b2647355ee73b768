"""What the commands share: flags, exit codes, the console and the output folder. Start at `cli`."""
