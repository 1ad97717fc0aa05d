"""What carries values between lanes and banks. It knows nothing of trellises or ports."""
