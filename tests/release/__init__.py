"""What was released. Commit 0f6ccd9 wrote `data`, and each later one the folder with its name.

Never edit those files.
"""
