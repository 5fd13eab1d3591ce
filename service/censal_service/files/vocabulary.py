"""The words of headers, titles and labels, in Spanish, Portuguese and English. All are folded.

The commonest are also here in French, Italian, German, Dutch and the Scandinavian languages.
"""

import re

from censal.vocabulary.spellings import fold

# Stands for all sexes, all ages or all dates together, until such rows have served as checks.
TOTAL = "total"
UNKNOWN_SEX = "unknown"
# Some offices write this for all ages, and others for an age that is not known.
NO_AGE = "999"


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MEASURES = {
    "population": """population poblacion populacao pop pob pobl habitantes hab inhabitants
        personas pessoas persons people residentes residents moradores pobtot poptot totpop
        popestimate popest popolazione residenti pmun bevolkerung einwohner bevolkerungsstand
        bevoelkerung bevoelkerungsstand
        bevolking inwoners befolkning folkmangd folkemengde folketal personer personen habitants
        abitanti wohnbevolkerung folkmangden vaesto personnes vakiluku mannfjoldi""",
    "births": """births nascim nacimientos nacidos nascimentos nascidos nados naissances nati
        lebendgeborene geburten geborenen fodda fødte levendefødte lbirth lebendgeburten
        syntyneet fæddir""",
    "deaths": """deaths defunciones muertes fallecidos fallecimientos obitos mortes deces morti
        decessi gestorbene sterbefalle overledenen doda døde todesfalle kuolleet danir""",
    "net_migration": "netmig migration migracion migracao migratorio",
}
MEASURES = {word: measure for measure, words in _MEASURES.items() for word in words.split()}
# Columns that add up over areas, sexes and ages, and that are seldom written with decimals.
COUNTS = frozenset({*_MEASURES, "women", "urban", "rural", "immigrants", "emigrants"})

RESIDENCE = dict.fromkeys(
    word_set("urban urbana urbano urbanas urbain urbaine cabecera"), "urban"
) | dict.fromkeys(word_set("rural rurale rurales rurais resto"), "rural")
# A header with one of these holds something other than a number of people.
DERIVED = word_set(
    """percent percentage percentages pct porcentaje porcentajes porcentual percentual
    porcentagem relativos proporcion proporcao share distribucion distribuicao participacion
    tasa tasas taxa taxas rate rates ratio razon razao indice index relacion variacion
    variacao change crecimiento crescimento growth incremento diferencia densidad densidade
    density superficie km viviendas vivienda domicilios hogares households housing dwellings
    median mediana media promedio mean average margin error rank esperanza expectancy
    fecundidad fecundidade fertility mortalidad mortalidade mortality taux tasso"""
)
# Things that are counted by area, and that are not its people.
OTHER_SUBJECTS = word_set(
    """licencias licencas licences licenses permisos permits vehiculos veiculos vehicles
    automoviles cars frota matrimonios casamentos marriages divorcios divorces empresas
    establecimientos estabelecimentos businesses enterprises establishments firms escuelas
    escolas schools matricula matriculas enrolment enrollment alumnos alunos estudiantes
    students pupils docentes teachers electores eleitores eleitorado voters votos votes
    delitos crimes offences offenses denuncias accidentes acidentes accidents siniestros
    camas leitos beds hospitales hospitals consultas internacoes egresos admissions turistas
    tourists visitantes visitors pasajeros passageiros passengers pernoctaciones empleos
    empregos jobs employment desempleo desemprego unemployment paro afiliados beneficiarios
    pensiones pensions ingresos ingreso renta renda rendimento income salarios wages earnings
    gasto gastos despesas expenditure presupuesto budget recaudacion revenue impuestos taxes
    pib gdp produccion producao production ventas vendas sales exportaciones exports
    importaciones imports precios precos prices consumo consumption emisiones emissions
    hectareas hectares toneladas tonnes ganado bovinos rebanho cattle livestock explotaciones
    farms medidores conexiones suscriptores subscribers edificios buildings dolares dollars
    euros viviendas domicilios hogares households dwellings"""
)
OTHER_COUNTS = word_set("households dwellings participants permits demolitions employment migrants")
UNITS_OF_PEOPLE = word_set("persons personas pessoas people personnes personen")
# Headings of columns that divide people otherwise than by where they live.
OF_CLASSES = word_set(
    """soltero solteros soltera solteiro casado casados casada viudo viudos viuvo divorciado
    divorciados separado separados single married widowed divorced extranjeros extranjera
    estrangeiros foreign nativos native nacionales espanoles indigena indigenas branca preta parda
    amarela white black asian hispanic primaria secundaria superior primary secondary tertiary
    ninguno ninguna none ocupados ocupada desocupados inactivos activos employed unemployed otros
    otras outros other others si yes high low medium alta baja variante variant hipotesis"""
)
TOTAL_WORDS = word_set(
    """total totales totais totals tot ambos both todos todas all general geral totale insgesamt
    ensemble totaal totalt zusammen tl"""
)
# These do not change what a column counts.
FILLER = TOTAL_WORDS | word_set(
    """de del da do dos das la el los las os as a al o y e en em por segun of the by in at on and x
    p t n no num numero number cantidad quantidade count cuenta casos valor value values obs
    abs absoluto absolutos censo censos census censal censada censado demografico conteo contagem
    recenseada
    estimate estimates estimated estimatesbase base estimada estimado estimacion estimaciones
    estimativa estimativas proyectada proyeccion proyecciones projecao projected projection
    resident residente efectivamente vivos live net neta neto saldo liquida
    ano anos anio year years yr fecha data date sexo sexos sex sexes edad edades idade idades age
    ages aged grupo grupos group groups miles mil milhares thousands
    millones milhoes millions mid midyear mitad observation measures anzahl aantal antal antall
    stichtag op am au valeur indhold"""
)

DATE_WORDS = word_set(
    """date fecha data year ano anos anio periodo period censo census time anno annee jahr jaar
    perioden stichtag zeit ar tid vuosi"""
)
DATE_PARTS = {"month": word_set("month mes"), "day": word_set("day dia")}
SEX_HEADERS = word_set(
    "sex sexo gender genero sesso sexe geschlecht geslacht kon kjønn køn sukupuoli kyn"
)
AGE_WORDS = word_set(
    """age ages agegroup edad edades idade idades etario etaria quinquenal grupedad agegrp eta alter
    altersgruppe altersgruppen altersjahre leeftijd leeftijdsgroep alder aldersgruppe ika aldur
    altersklasse"""
)
# With AGE_WORDS, these still head the ages themselves.
OF_AN_AGE = word_set(
    """madre mae mother mothers simple simples single cumplida cumplidos completos actual last
    birthday at tiene cuantos fallecido persona person calculada declarada start inicial code cod
    codigo id q r v s"""
)
RESIDENCE_HEADERS = word_set("area zona urbrur urban urbano urbana situacao clase")
CODE_WORDS = word_set(
    """code codigo cod cd cve clave id geoid geocodigo geocode fips ubigeo divipola cut iso ine
    ibge codmun cvegeo dp dpmp ladcode codice codgeo pcode mnemonic"""
)
PLACE_WORDS = word_set(
    """area name nombre nome nom parent geography geographic geografica geo lugar place
    territorio territorial ambito jurisdiccion country pais nation region regiao division
    state estado uf sigla entidad ent federacao province provincia prov departamento
    department depto dpto dep dpnom comunidad comunidades provincias municipios county condado
    municipio municipality mun munic mpio comuna commune canton partido distrito district dist
    parroquia parish corregimiento localidad localidade loc ciudad cidade city town location
    entity barrio bairro concelho freguesia stname ctyname departamentos estados regiones
    regioes cantones comunas distritos counties states authority authorities borough ward
    laname provres comune regione gemeinde kreis libgeo adm admin regio gemeente
    geolev omrade alue sveitarfelag kanton bezirk kommun kommune ccaa departement"""
)
# With PLACE_WORDS, these name the kind of an area and not the area: `Unitary Authority`.
KINDS_OF_PLACE = PLACE_WORDS | word_set("unitary metropolitan non local london nacional national -")
ANY_LEVEL = word_set("area geografica name nombre nome nom parent")
CLASS_WORDS = word_set(
    """indicator indicador variable variavel series serie medida measure scenario escenario
    variant statistic statistik merkmal sumlev causa cause"""
)
# A heading with one of these is of people, though it may name a kind of place: `Estado civil`.
OF_A_PERSON = word_set("civil civile conyugal conjugal marital civilstand nacionalidad nationality")
# Beside where people live, a place with one of these is a class of them.
ELSEWHERE = word_set(
    """nacimiento nascimento birth born naissance nascita origen origem origin procedencia
    citizenship anterior previous"""
)
INDICATOR_WORDS = word_set(
    """indicator indicador indicators variable variavel series medida measure concepto estimates
    contents statistic"""
)
WEIGHT_WORDS = word_set(
    """weight weights wgt wt perwt pwgtp factor fac fex fexp facexp expr expansion fator peso
    pondera ponderador"""
)
SERIAL_HEADER = re.compile(r"#|n[o°.]*|nro\.?|item|orden|ordem|index|rank|unnamed: 0|__index.*")

_TOTAL_LABEL = re.compile(
    r"((poblacion|populacao) )?((sub)?totale?|ambos|both|tod[oa]s|all|insgesamt|ensemble"
    r"|totaal|totalt|zusammen|alle|begge|i alt|yhteensa|alls|les deux|tous les)\b.*|_?t|hm|mf"
    r"|suma|(geschlecht|alter(sklasse)?|alder|sexe?|sesso|age|eta)\W+(totale?|i alt)"
)
# An area that stands for others. Todos Santos and Nacional de X are towns.
TOTAL_PLACE = (
    r"(?i)^(?:sub-? ?)?tota(?:l|les|is|ls)\b|\btotal\)?$|"
    r"^tod[oa]s l?[oa]s (?:[^s]|s[^a]|sa[^n])|^all (?:[^s]|s[^a])|"
    r"^(?:na[ct]ional|(?:todo el )?pa[ií]s|resum(?:en|o)"
    r"|(?:the )?whole country|hele landet|riket|koko maa|alls)$"
)
GRAND_TOTAL = re.compile(r"total( (general|geral|nacional|(del |do )?pais))?")
OF_WHICH = (
    r"(?i)^\W*(?:of wh(?:ich|om)|de (?:l[oa]s cuales|la cual)|del cual|d[oa]s? qua(?:l|is))\b"
)
# Over or under a page of a long table.
CONTINUES = re.compile(
    r"\b(continua(cion|cao|tion)?|continued|sigue|segue|conclusion|conclusao|cont\.)(\W|$)"
)
CONTINUED = re.compile(rf"\W*{CONTINUES.pattern}\W*")
NOTE = re.compile(
    r"(fuentes?|fontes?|sources?|notas?|(foot)?note(s|seqid)?"
    r"|elaboracion|elaboracao|obs|legenda)\s*([:.(0-9-]|$)"
    r"|\(?\*+\)? ?[a-z]|\([0-9a-z]\) ?[a-z]|[0-9a-z]/ ?[a-z]{2}|#\s"
)
NOTES_SHEET = re.compile(
    r"not[ae]s?\b|cover|related pub|indice|index|contenido|contents|sumario|metada|ficha"
    r"|readme|leeme|leia|portada|presentacion|glosario|dic+ionario|legenda|fuentes?\b|fontes?\b"
)
IN_THOUSANDS = re.compile(
    r"\b(en milliers|in migliaia|in tausend|in 1[ .]?000(?![ .]?[0-9]))\b|"
    r"\b(en miles|em milhares|in thousands|(miles|milhares|thousands) (de|of) (pe[ors]|hab))"
    r"|(?<!por )(?<!cada )(?<![0-9] )\bmil (pessoas|personas|hab)|\((em |en )?1[ .,]?000 (pe|hab)"
    r"|(^|[(\[]|[:,/] )(miles|milhares|thousands?( persons)?|ths(_per)?"
    r"|x ?1[ .,]?000|'000s?|000s)($|[)\]])"
)
IN_MILLIONS = re.compile(
    r"\b(en|em|in) mil(lones|hoes|lions)\b|\(mil(lones|hoes|lions?)\b|^millions$"
)
PER_THOUSAND = re.compile(r"\b(por|per)( cada)? (mil|thousand|1[ .,]?000)\b(?![ .,]?[0-9])|‰")
# A line among the ages that counts nobody.
SUMMARY_OF_AGES = (
    r"(?i)\b(?:median|mean|average|mediana|m[eé]dia|promedio|ratio|raz[oóã][no]|[ií]ndice)\b"
)

_WORD = re.compile(r"[^\W\d_]+|[0-9]+|[+<>≥-]")


def words_of(text: str) -> list[str]:
    """The words of a header. `POB2010_Hombres (%)` has pob, 2010, hombres and percent."""
    return _WORD.findall(fold(text).replace("%", " percent "))


def is_total(label: str) -> bool:
    """Whether a label stands for all sexes, ages or classes together."""
    return not label.isdecimal() and _TOTAL_LABEL.fullmatch(fold(label)) is not None


def slug(text: str) -> str:
    """A header as the name of a column."""
    return "_".join(word for word in words_of(text) if word.isalnum())[:60]


def residence_of(label: str) -> str | None:
    """`urban` or `rural`, for a label that says no more than that."""
    padding = word_set("area zona poblacion populacao municipal centros poblados y disperso")
    words = set(words_of(label)) - padding
    return RESIDENCE.get(words.pop()) if len(words) == 1 else None


# Said of a table whose publisher is known to count on 1 January, although the file does not say so.
YEAR_START = "at the start of the year"
