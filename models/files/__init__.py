"""Readers for what people write: scenarios, throughput curves and request traces."""
