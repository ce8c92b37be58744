"""`python -m svem_gui` is the `svem` command."""

import sys

from svem_gui.cli import main

if __name__ == "__main__":
    sys.exit(main())
