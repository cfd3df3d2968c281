"""`python -m jaxlarva`."""

from jaxlarva.cli import main

main()
