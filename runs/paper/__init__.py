"""`python -m runs.paper`: start at `experiments`, which says what each figure flies."""

from runs.paper.command import main as main
