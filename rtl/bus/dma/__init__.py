"""`--interface dma`. `spec.dma` describes the packets."""
