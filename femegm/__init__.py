"""femegm: where heat conduction generates entropy, how little it could, and what design gets there.

The names in __init__.pyi are public, and nothing else is. Each is imported on first use, so that start-up stays quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
