"""The closed-loop study: the gateware at both ends of a line drives the network model's breakers."""
