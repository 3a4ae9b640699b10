"""What the models share: their interface, natural history, HIV, ART and treatment."""

import sys

from tbmodels.core.aliases import AliasFinder

sys.meta_path.insert(0, AliasFinder())
