"""Base models, their fallbacks, parallel fitting and intervals. Internal."""
