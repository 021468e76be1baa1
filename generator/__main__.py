"""Entry point of `python -m generator`."""

import sys

if __name__ == "__main__":
    try:
        from generator.cli import main
    except ModuleNotFoundError as error:
        sys.exit(f"Error: the generator needs {error.name}; install the 'generator' extra")
    main(prog_name="python -m generator")
