"""`python -m fvsolver`."""

from .cli import main

main()
