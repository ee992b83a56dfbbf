"""The Prefect flows that order the steps, and the `tailrun` command."""
