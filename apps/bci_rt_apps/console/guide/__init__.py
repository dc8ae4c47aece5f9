"""What the operator is told and offered at each moment, as plain data."""
