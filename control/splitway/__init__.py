"""Traffic engineering for P4 switches.

The names in `__all__` are the public interface, and stay compatible from release to release. The
sub-packages are internal and may change.
"""

from splitway.errors import InputError, SplitwayError

__all__ = ["InputError", "SplitwayError"]
