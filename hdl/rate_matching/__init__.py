"""The front end that undoes LTE's rate matching and combines HARQ transmissions."""
