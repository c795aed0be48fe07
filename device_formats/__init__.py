"""What a running relay shows to the outside: its Modbus map, its settings in flash and its recorder's memory."""
