"""How complete the censuses and the register of deaths are (Arriaga, a)."""
