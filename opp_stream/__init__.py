"""An order-picking planner for zone-picking conveyor warehouses."""
