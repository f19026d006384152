"""The exact moments of an aligned ensemble, from the Fokker-Planck equation of Eq. 2."""
