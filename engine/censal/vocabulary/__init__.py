"""What labels mean: dates, periods, age groups, sexes, spellings and the names of methods."""
