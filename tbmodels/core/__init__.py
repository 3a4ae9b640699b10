"""What the models share: their interface, natural history, HIV, ART and treatment."""

import sys

from tbmodels.core.aliases import AliasFinder, released_module

sys.meta_path.insert(0, AliasFinder())
__getattr__ = released_module
