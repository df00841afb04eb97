"""`python -m lagrange`."""

from .cli import main

raise SystemExit(main())
