"""Pictures. They use Matplotlib's figures without pyplot, so they need no display.

Start at `style`, which all the others use.
"""
