"""Prefect flows and tasks: the order of the steps, retries and the schedule.

Internal, but for the entry point `rome.flows.scheduled:scheduled` that deployments name.
"""

from rome.common.environment import apply_defaults

apply_defaults()
