"""The day plan: the whole backlog as flows of work, above the waves and the lookahead."""
