"""Where each lane's value belongs, computed on the fly."""
