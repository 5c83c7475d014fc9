"""The service on Kafka: intake, site ownership, transactions and topics."""
