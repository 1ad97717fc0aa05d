"""The link: transport blocks, rate matching, synchronisation, modulation and channels."""
