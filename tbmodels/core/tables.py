"""The name under which other packages' models may import `packing`."""

from tbmodels.core.packing import as_table, fields, fill, for_each_arm

__all__ = ["as_table", "fields", "fill", "for_each_arm"]
