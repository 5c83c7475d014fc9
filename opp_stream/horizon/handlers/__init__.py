"""What each input message says, put into the records. `settling` then acts on what has changed.

A handler that raises Refusal has changed nothing that is published or picked.
"""
