"""The functions that the module `turbogen` exports."""
