"""What is true: the scenario, its physics, the relay model and the decision process.

`__init__.pyi` lists the public names, which load on first use. Submodules may change between
releases.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
