"""What is known of the areas: censuses, registers, symptoms, housing and institutions."""
