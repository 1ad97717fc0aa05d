"""What is decoded and with what: the facts that the model and the hardware share."""
