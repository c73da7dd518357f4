"""``python -m fdkit`` is the ``fdkit`` command."""

from fdkit.cli import main

if __name__ == "__main__":
    main(prog_name="fdkit")
