"""Entry point of `python -m lookup`."""

from lookup.cli.main import main

if __name__ == "__main__":
    main(prog_name="lookup")
