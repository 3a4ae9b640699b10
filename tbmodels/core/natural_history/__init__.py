"""TB and HIV in one person: progression, the risk by CD4 count, episodes, ART and treatment."""

from functools import partial

from tbmodels.core.aliases import released_name

__getattr__ = partial(released_name, __name__)
