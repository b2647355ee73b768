"""Results as text, JSON and files, with a module for each command."""
