"""`python -m rcd` is the `rcd` command."""

from rcd.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
