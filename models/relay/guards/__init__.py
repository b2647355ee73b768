"""Check a user's changes to the model, so that none is dropped or misread.

Start at `extension` for `--extend`, and at `edits` for a model that was changed by hand.
"""
