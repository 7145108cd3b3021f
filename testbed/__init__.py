"""A testbed for finding and tracking directions of arrival on sensor arrays.

The names in `__all__` are the public interface; the modules that define them are private. Each
name is imported on first use, so that a command loads only the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from testbed.errors import InputError as InputError
    from testbed.errors import InputWarning as InputWarning
    from testbed.errors import Unsupported as Unsupported
    from testbed.estimator import Detections as Detections
    from testbed.estimator import Estimator as Estimator
    from testbed.estimator import Needs as Needs
    from testbed.geometry import Array as Array
    from testbed.geometry import wrap_deg as wrap_deg
    from testbed.hooks import hookimpl as hookimpl
    from testbed.sensing import Setup as Setup

_NAMES_BY_MODULE = {
    "errors": ["InputError", "InputWarning", "Unsupported"],
    "estimator": ["Detections", "Estimator", "Needs"],
    "geometry": ["Array", "wrap_deg"],
    "hooks": ["hookimpl"],
    "sensing": ["Setup"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'testbed' has no attribute '{name}'")
        value = globals()[name] = getattr(import_module(f"testbed.{_MODULE_OF[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
