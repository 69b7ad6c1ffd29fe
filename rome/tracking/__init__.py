"""Experiment tracking: a copy of each run's settings and accuracy in MLflow. Internal."""
