"""What was released. Commit 0f6ccd9 wrote `data`, and 842680e `data-842680e`: never edit them."""
