"""Messages that are put together from parts. The service and the pages must say them alike."""

SAYINGS = {
    "Row 4 already has activity 'work' and area 'Trinidad and Tobago' and sex 'male'.": (
        "La fila 4 ya tiene actividad 'work' y área 'Trinidad and Tobago' y sexo 'Hombres'."
    ),
    "Launch 1973: cubic cannot be used for these areas (too few censuses: 2), so "
    "constant_share stands in.": (
        "Partida 1973: El método «cúbico» no sirve para estas áreas (muy pocos censos: 2), y lo "
        "sustituye «proporción constante»."
    ),
    "The run has no area 'Gral. Roka'. Did you mean 'Gral. Roca'?": (
        "La corrida no tiene el área 'Gral. Roka'. ¿Quiso decir 'Gral. Roca'?"
    ),
    "Add the column 'births'. Live births.": "Agregue la columna «Nacimientos». Nacidos vivos.",
    "Give `column=3:ignore`, or its meaning.": "Indique «Columna: 3:Ignorar», o su significado.",
}
