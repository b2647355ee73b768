"""What any long computation needs from its process: progress, Ctrl-C and one BLAS thread."""
