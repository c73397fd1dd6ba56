"""`python -m vrtkit`."""

import sys

from vrtkit.cli import main

if __name__ == "__main__":
    sys.exit(main())
