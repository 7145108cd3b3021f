"""A testbed for finding and tracking directions of arrival on sensor arrays.

The names in `__all__`, which `__init__.pyi` lists, are the public interface; the modules that
define them are private. Each is imported on first use, so that a command loads only the libraries
that it needs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
