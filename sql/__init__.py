"""SQL files: migrations, published relations, checks and examples. Internal."""
