"""What is computed: one relay, the optimal policies, and their simulation.

`__init__.pyi` lists the public names, which load on first use. Submodules may change between
releases.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
