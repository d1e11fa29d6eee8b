"""Certify recurrent models of dynamical systems.

    model = lstmcert.from_torch(net, input_scaler=sx, output_scaler=sy)
    certificate = lstmcert.verify(model, epsilon=1e-4, safe={"y1": (5, 10)})
    certificate.verdict, certificate.radius

Keywords are the flags of the `lstmcert` command, and the fields of a result are the keys of its
JSON. Bad input raises `ValueError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:
    # The command starts from this package too, and should not wait for NumPy.
    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            api = import_module("._api", __name__)
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*import_module("._api", __name__).__all__, "__version__"]
