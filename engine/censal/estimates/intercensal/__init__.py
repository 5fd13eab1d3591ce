"""What lies between two censuses: their cohorts, and the registers of those years."""
