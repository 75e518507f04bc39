"""The C interface for Cython: ``from flawcast cimport cython_kernels``.

``cython_kernels.pxd`` declares them. Compile with ``flawcast.get_include()`` on the include path;
nothing needs linking.
"""

from flawcast._core import c_api as _c_api

__pyx_capi__ = _c_api.capsules
