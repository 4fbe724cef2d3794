"""What people and CI read."""

import lazy_loader

from instances.lazy import keep_importable

# __init__.pyi lists the public names. Each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

keep_importable({"reports.cli": "tailcert.cli"})
