"""The paper's state-space model: its forward and backward rules, and the schedules on them."""
