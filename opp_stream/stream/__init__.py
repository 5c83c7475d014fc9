"""The service on Kafka: intake, ownership, transactions and topics."""
