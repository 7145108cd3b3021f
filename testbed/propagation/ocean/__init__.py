"""Ocean waveguides, solved with rays (`bellhop`) or normal modes (`kraken`).

Every command imports this package, so arlpy, pelagic and xarray load only where they are used.
"""

from testbed.hooks import hookimpl
from testbed.propagation.base import Propagation
from testbed.propagation.ocean.bellhop import Bellhop
from testbed.propagation.ocean.kraken import Kraken


@hookimpl
def testbed_propagation_models() -> list[type[Propagation]]:
    return [Bellhop, Kraken]
