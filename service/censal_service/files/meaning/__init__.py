"""From headings and labels to areas, dates, sexes, ages and measures."""
