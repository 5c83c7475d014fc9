"""The one reading of orders and events, for a record's bytes and for a table's rows."""
