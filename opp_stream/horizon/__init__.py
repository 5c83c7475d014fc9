"""The planner as a state machine: events and a clock in, messages and changed records out."""
