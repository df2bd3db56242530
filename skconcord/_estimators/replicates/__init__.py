"""Learn a threshold and a kernel from replicate measurements."""
