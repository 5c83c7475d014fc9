"""The picker's terminal.

`link` talks to Kafka and fills `pick_list`. `keyboard` tells scans from keys, `keys` gives each
key its meaning, and `desk` decides what is reported. `screen` is for people, `lines` for scripts.
"""
