"""The extrinsic memories, and the networks that join their banks to the SISOs' lanes."""
