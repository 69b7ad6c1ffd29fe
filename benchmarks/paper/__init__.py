"""The experiments of the RoME paper."""
