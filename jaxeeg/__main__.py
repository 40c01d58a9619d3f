"""`python -m jaxeeg` is the `jaxeeg` command."""

from jaxeeg.cli import main

raise SystemExit(main())
