"""Right answers computed apart from the product: linear algebra and plain simulators."""
