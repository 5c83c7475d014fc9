"""Sites, orders, plans, messages and the rules: plain data, no I/O."""
