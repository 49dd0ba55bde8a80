"""`python -m stimtwist`."""

import sys

from stimtwist.cli import main

if __name__ == "__main__":
    sys.exit(main())
