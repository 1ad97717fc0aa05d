"""Clock and pin constraints for the FPGAs that `synth` routes."""
