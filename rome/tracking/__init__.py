"""MLflow. Internal."""
