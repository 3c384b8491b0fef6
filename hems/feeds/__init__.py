"""Data from outside: one module for each provider, and the file reader."""

import sys

# httpx loads its own command line, and 3 MB of libraries with it, unless that cannot be imported.
sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
