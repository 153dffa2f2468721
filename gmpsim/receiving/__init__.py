"""Running a scenario's receiver on samples that the user gives."""
