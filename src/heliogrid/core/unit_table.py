"""The units of length, mass, time and temperature that CF allows, and those made from them.

The names and factors are those of Unidata's UDUNITS-2. A line holds names, then symbols, then a definition in
terms of earlier lines. A name may be in any case and may take a plural; a symbol must be as it is here.
"""

BASE_UNITS = (("meter metre", "m"), ("kilogram", "kg"), ("second sec", "s"), ("kelvin", "K"))

# Name, symbols and power of ten.
PREFIXES = (
    *(("deka", "da", 1), ("hecto", "h", 2), ("kilo", "k", 3), ("mega", "M", 6), ("giga", "G", 9)),
    *(("tera", "T", 12), ("peta", "P", 15), ("exa", "E", 18), ("zetta", "Z", 21), ("yotta", "Y", 24)),
    *(("deci", "d", -1), ("centi", "c", -2), ("milli", "m", -3), ("micro", "u µ μ", -6), ("nano", "n", -9)),
    *(("pico", "p", -12), ("femto", "f", -15), ("atto", "a", -18), ("zepto", "z", -21), ("yocto", "y", -24)),
)

_TEMPERATURES = """
degree_kelvin degrees_kelvin degree_K degrees_K degreeK degreesK deg_K degs_K degK degsK | °K | K
celsius degree_Celsius degrees_Celsius | °C ℃ | K @ 273.15
degree_C degrees_C degreeC degreesC deg_C degs_C degC degsC | | °C
degree_rankine degrees_rankine degree_R degrees_R degreeR degreesR deg_R degs_R degR degsR | °R | K/1.8
fahrenheit degree_fahrenheit degrees_fahrenheit | °F ℉ | °R @ 459.67
degree_F degrees_F degreeF degreesF deg_F degs_F degF degsF | | °F
"""
_PURE_NUMBERS = """
percent | % | 0.01
count bit radian steradian | rad sr | 1
octet byte | | 8
pi | π | 3.141592653589793
| ppm ppmv | 1e-6
| ppb ppbv | 1e-9
| ppt pptv | 1e-12
| ppq ppqv | 1e-15
"""
_TIMES = """
minute | min | 60 s
hour | h hr | 60 min
day | d | 24 h
week | | 7 d
fortnight | | 14 d
year tropical_year | yr | 3.15569259747e7 s
month | | yr/12
common_year | | 365 d
leap_year | | 366 d
Julian_year | | 365.25 d
Gregorian_year | | 365.2425 d
lunar_month | | 29.530589 d
tropical_month | | 27.321582 d
sidereal_second | | 0.9972696 s
sidereal_minute | | 59.83617 s
sidereal_hour | | 3590.17 s
sidereal_day | | 86164.09 s
sidereal_month | | 27.321661 d
sidereal_year | | 3.155815e7 s
work_year | | 2056 h
work_month | | work_year/12
shake | | 1e-8 s
jiffy | | 0.01 s
eon | | 1e9 yr
hertz | Hz | 1/s
"""
_LENGTHS_AND_SPEEDS = """
inch international_inch | in | 2.54 cm
foot feet international_foot international_feet | ft | 12 in
yard international_yard | yd | 3 ft
mile international_mile | mi | 5280 ft
nautical_mile nmile | | 1852 m
US_survey_foot US_survey_feet | | (1200/3937) m
US_survey_yard | | 3 US_survey_feet
US_survey_mile US_statute_mile | | 5280 US_survey_feet
fathom | | 6 US_survey_feet
rod pole perch | | 16.5 US_survey_feet
chain | | 20.11684 m
furlong | | 660 US_survey_feet
arpentlin | | 191.835 ft
barleycorn | | in/3
big_point | | in/72
printers_point | | 3.514598e-4 m
printers_pica pica | | 12 printers_point
mil | | 2.54e-5 m
micron | | 1e-6 m
angstrom ångström | \u00c5 \u212b | 1e-10 m
fermi | | 1e-15 m
astronomical_unit astronomical_unit_BIPM_2006 | au ua | 1.495978707e11 m
light_year | | 9.46073e15 m
parsec | | 3.085678e16 m
knot international_knot knot_international | kt kts | nmile/h
gravity standard_free_fall force geopotential dynamic | gp | 9.80665 m/s2
gal | | cm/s2
"""
_AREAS_AND_VOLUMES = """
are | a | 100 m2
hectare | | 100 are
acre | | 160 rod2
barn | b | 1e-28 m2
liter litre | L l | dm3
stere | | m3
| cc | cm3
acre_foot acre_feet | | 1233.489 m3
gallon liquid_gallon US_liquid_gallon | | 3.785412 L
UK_liquid_gallon Canadian_liquid_gallon | | 4.54609 L
quart liquid_quart US_liquid_quart | | gallon/4
pint liquid_pint US_liquid_pint | pt | gallon/8
fluid_ounce liquid_ounce US_fluid_ounce US_liquid_ounce | oz floz | gallon/128
barrel | bbl | 42 gallon
"""
_MASSES_AND_FORCES = """
gram | g | 0.001 kg
tonne metric_ton | t | 1000 kg
pound avoirdupois_pound | lb | 0.45359237 kg
avoirdupois_ounce | | 0.02834952 kg
grain | gr | 6.479891e-5 kg
ton short_ton | | 2000 lb
long_ton | | 2240 lb
slug | | 14.5939 kg
newton | N | kg m/s2
dyne | | 1e-5 N
pond gram_force grams_force force_gram | gf | g gravity
kilogram_force kilograms_force force_kilogram | kgf | kg gravity
ounce_force ounces_force force_ounce | ozf | 0.2780139 N
pound_force pounds_force force_pound | lbf | lb gravity
ton_force tons_force force_ton | | 2000 lbf
kip | | 1000 lbf
poundal | | 0.138255 N
"""
# A liquid stands for its weight in a unit of volume, so that a height of it is a pressure.
_PRESSURES = """
pascal | Pa | N/m2
bar | | 1e5 Pa
barie barye | | 0.1 Pa
atmosphere standard_atmosphere | atm | 101325 Pa
technical_atmosphere | at | kgf/cm2
| psi | lbf/in2
| ksi | kip/in2
water conventional_water | H2O h2o | 1000 kgf/m3
water_4C waters_4C water_39F waters_39F | | 999.972 kgf/m3
water_60F waters_60F | | 999.001 kgf/m3
mercury_0C mercuries_0C mercury_32F mercuries_32F conventional_mercury | Hg | 13595.1 kgf/m3
mercury_60F mercuries_60F | | 13556.8 kgf/m3
| cm_H2O cmH2O | cm H2O
inch_H2O_39F inches_H2O_39F | | in water_39F
inch_H2O_60F inches_H2O_60F | | in water_60F
foot_water feet_water foot_H2O feet_H2O footH2O feetH2O | ftH2O fth2o | ft H2O
torr millimeter_Hg millimeters_Hg millimeter_Hg_0C millimeters_Hg_0C | mm_Hg mm_hg mmHg mmhg | mm Hg
| cm_Hg cmHg | cm Hg
inch_Hg inches_Hg inch_Hg_32F inches_Hg_32F | in_Hg inHg | in Hg
inch_Hg_60F inches_Hg_60F | | in mercury_60F
"""
_ENERGIES_AND_POWERS = """
joule | J | N m
watt voltampere | W VA | J/s
watthour | | W h
erg | | 1e-7 J
calorie IT_calorie | cal | 4.1868 J
thermochemical_calorie | | 4.184 J
langley | | 41840 J/m2
Btu IT_Btu | | 1055.05585262 J
therm US_therm | thm | 1.054804e8 J
EC_therm | | 1.05506e8 J
electronvolt electron_volt | eV | 1.60217733e-19 J
horsepower shaft_horsepower | hp | 745.6999 W
metric_horsepower | | 735.499 W
"""
# No weather is known to be stored in these, but CF allows it.
_RARE = """
atomic_mass_unit unified_atomic_mass_unit atomicmassunit amu | u | 1.6605402e-27 kg
assay_ton | | 29.16667 g
carat | | 0.2 g
scruple | | 20 gr
pennyweight | | 24 gr
apdram | | 60 gr
troy_ounce apothecary_ounce apounce | | 480 gr
troy_pound apothecary_pound appound | | 5760 gr
dram | dr | lb/256
bag | | 94 lb
short_hundredweight | | 100 lb
long_hundredweight | | 112 lb
circular_mil | | 5.067075e-10 m2
darcy | | 9.869233e-13 m2
board_foot board_feet | | 144 in3
register_ton | | 100 ft3
bushel | bu | 35.23907 L
peck | pk | bu/4
US_dry_gallon | | bu/8
dry_quart US_dry_quart | | bu/32
dry_pint US_dry_pint | | bu/64
firkin | | bbl/4
cup liquid_cup US_liquid_cup | | 8 floz
gill liquid_gill US_liquid_gill | | 4 floz
tablespoon | Tbl Tbsp tbsp Tblsp tblsp | floz/2
teaspoon | tsp | floz/6
fluid_dram | fldr | floz/8
UK_liquid_quart | | UK_liquid_gallon/4
UK_liquid_pint | | UK_liquid_gallon/8
UK_liquid_cup | | UK_liquid_gallon/16
UK_liquid_gill | | UK_liquid_gallon/32
UK_fluid_ounce UK_liquid_ounce | | UK_liquid_gallon/160
sverdrup | | 1e6 m3/s
gray sievert | Gy Sv | J/kg
rem | | cSv
TNT | | 4.184 MJ/kg
ton_TNT tons_TNT | | 4.184 GJ
| bev | GeV
boiler_horsepower | | 9809.5 W
electric_horsepower | | 746 W
water_horsepower | | 746.043 W
UK_horsepower | | 745.7 W
refrigeration_ton ton_of_refrigeration tons_of_refrigeration | | 12000 Btu/h
"""
DEFINITIONS = (
    _TEMPERATURES
    + _PURE_NUMBERS
    + _TIMES
    + _LENGTHS_AND_SPEEDS
    + _AREAS_AND_VOLUMES
    + _MASSES_AND_FORCES
    + _PRESSURES
    + _ENERGIES_AND_POWERS
    + _RARE
)
