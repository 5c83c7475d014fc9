"""Metrics, health, the live board and Gantt charts."""
