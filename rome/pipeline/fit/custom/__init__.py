"""Running a model that rome did not write: importing it, checking it, and finding its errors."""
