"""What is given, to whom and when, in terms that mean the same in every model."""

from functools import partial

from tbmodels.core.aliases import released_name

__getattr__ = partial(released_name, __name__)
