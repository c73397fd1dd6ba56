"""What steps have fitted from pilot runs, as a checkpoint stores it."""
