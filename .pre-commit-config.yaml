# The hooks use the tools of the active environment (the extra `lint`), so their versions stand only in
# pyproject.toml, and mypy sees the dependencies.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: mypy gisnoise
        language: system
        files: ^gisnoise/.*\.py$
        pass_filenames: false
