"""The formats: scenarios, curves and traces that people write, policies and tables that we do.

Each has a module of its name. Curves and traces share the reader in `columns`.
"""
