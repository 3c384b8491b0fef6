"""`python -m hems`."""

from hems.cli import main

main()
