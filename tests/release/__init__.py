"""What commit 0f6ccd9 released. Everything in `data` was written by that commit: never edit it."""
