# The hooks run the tools of the active environment: pip install -e '.[lint]' && pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types_or: [python, pyi, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types_or: [python, pyi, jupyter]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        types_or: [python, pyi]
        pass_filenames: false
      - id: reference
        name: docs/reference.md
        entry: python -m docs.make_reference
        language: system
        types_or: [python, pyi]
        pass_filenames: false
