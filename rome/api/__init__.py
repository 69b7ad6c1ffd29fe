"""The ways in that need no workspace. Internal but for the names that `rome` exports."""
