"""The step between Yosys and nextpnr-ecp5, which `synth` takes and a core's folder ships."""
