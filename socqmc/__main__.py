"""`python -m socqmc` is the `socqmc` command."""

from socqmc.cli import main

if __name__ == "__main__":
    main()
