"""The names and words that data sets use, as tables. Patterns are matched in lower case, in full."""

import re
import unicodedata
from functools import lru_cache

TEMPERATURES = ("tmax", "tmin", "tmean", "temperature", "dewpoint")
ROLES = (*TEMPERATURES, "precip", "rh", "cloud", "sunshine", "wind", "gust", "pressure", "elevation", "rs")
# These are read only to make a role, or a mask, from. A user may name them all the same.
NAMEABLE = (*ROLES, "dtr", "land")
FIXED_ROLES = ("elevation", "land")
AMOUNTS = ("precip", "rs", "sunshine", "rain_convective", "rain_grid")

# For each role, patterns in order of preference. Separators in a name count as one underscore.
# Those after rs are read only to make a role, or a mask, from.
NAMES = {
    "tmax": (
        "tmax",
        r"t_max|tasmax(adjust)?|tx|tmmx|tmx|maxt|max_t|maxtp|t2m?_?max|mx2t(3|6|24)?|tmax_?2m.*|tmax_gds.*"
        r"|(air_?)?temp(erature)?_?(2m_)?max(imum)?|(daily_)?max(imum)?_?(air_?)?temp(erature)?"
        r"|temperature_air_2m_max_24h|airtc?_max|ta_max|tair_max|tmaxc|trefmxav|t(air|as|2m)_?maximum",
        "temperature_air_2m_max_day_time|trefhtmx",
    ),
    "tmin": (
        "tmin",
        r"t_min|tasmin(adjust)?|tn|tmmn|tmn|mint|min_t|mintp|t2m?_?min|mn2t(3|6|24)?|tmin_?2m.*|tmin_gds.*"
        r"|(air_?)?temp(erature)?_?(2m_)?min(imum)?|(daily_)?min(imum)?_?(air_?)?temp(erature)?"
        r"|temperature_air_2m_min_24h|airtc?_min|ta_min|tair_min|tminc|trefmnav|t(air|as|2m)_?minimum",
        "temperature_air_2m_min_night_time|trefhtmn",
    ),
    "tmean": (
        "tmean",
        r"t_mean|tavg|t_avg|tave|tg|t2m?_?mean|temp(erature)?_(2m_)?(mean|avg)|(mean|avg)_temp(erature)?"
        r"|temperature_air_2m_mean_24h",
    ),
    "temperature": (
        "temperature",
        r"t2m|2t|t_2m|t2|tas(adjust)?|2m_temperature|temperature_2m|air_?temp(erature)?(_avg)?|tair"
        r"|airtc?(_c)?(_avg)?|tmp_?2m.*|tmp_gds\d+_htgl.*|var167|var_2t|trefht",
        "temp|air|tmp|ta|t",
    ),
    "dewpoint": (
        "dewpoint",
        r"d2m|2d|tdps|tdew|t2mdew|td|dew_?p(oin)?t(_temperature)?(_2m)?(_mean)?(_24h)?|2m_dewpoint_temperature"
        r"|var168",
    ),
    "precip": (
        "precip",
        r"pr(adjust)?|tp|prcp|prec|ppt|rr|rf|prectotcorr|prate|var228"
        r"|(total_)?precipitation(_amount|_flux|_sum)?|tprat.*",
        r"rain(fall)?(_mm)?(_tot)?",  # beside one of those, it leaves out the snow
        "prectot",
    ),
    "rh": ("rh", r"hurs|rh2m|rhum|hu|r2|rh_?(avg|mean)|(relative_)?humidity(_2m)?(_mean)?|rh_gds\d+_htgl.*"),
    "cloud": ("cloud", r"tcc|clt|cldtot|(total_)?cloud_?cover(_mean)?(_24h)?|var164"),
    "sunshine": ("sunshine", r"sund|sun|ssd|sun(shine)?_(hours|duration)"),
    "wind": (
        "wind",
        r"sfcwind|si10|wind_?speed(_10m)?(_mean)?(_24h)?|wdsp|ws|ws2m|wind_?(2|10)m|u2|ws_ms(_avg)?|fg",
    ),
    "gust": ("gust", r"i10fg|fg10|wsgsmax|wind_?gust"),
    "pressure": ("pressure", r"sp|ps|psfc|pres|surface_pressure|var134"),
    "elevation": (
        "elevation",
        r"elev|orog|orography|altitude|alt|dem|hgt|hgt_m|topo|surface_altitude",
        "z|phis",
    ),
    "rs": (
        "rs",
        r"rsds(adjust)?|ssrd|swgdn|swdown|srad|qq|ghi|sis|dswrf|g_rad|allsky_sfc_sw_dwn|var169|avg_sdswrf"
        r"|msdwswrf|(solar|global)_?rad(iation)?(_flux)?|shortwave_radiation(_sum)?|slrw_avg",
        r"solar|radiation|slr[mk]j_tot",
    ),
    "land": (r"lsm|sftlf|landmask|land_?sea_?mask|land_?frac(tion)?|frland|land|var172",),
    "dtr": (
        r"dtr|((mean_)?(diurnal|daily)_)?(air_)?(t|t2m|tas|temp(erature)?)_?range|(diurnal|daily)_range",
    ),
    "daylight": ("dayl",),
    "wind_u": ("u10m?|10u|uas",),
    "wind_v": ("v10m?|10v|vas",),
    "rain_convective": ("rainc",),
    "rain_grid": ("rainnc",),
    "rh_max": ("rh_?max|rmax",),
    "rh_min": ("rh_?min|rmin",),
}
STANDARD_NAMES = {
    "temperature": "air_temperature",
    "dewpoint": "dew_point_temperature",
    "precip": r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)",
    "rh": "relative_humidity",
    "cloud": "cloud_area_fraction",
    "sunshine": "duration_of_sunshine",
    "wind": "wind_speed",
    "gust": "wind_speed_of_gust",
    "pressure": "surface_air_pressure",
    "elevation": "surface_altitude|surface_geopotential|height_above_mean_sea_level",
    "rs": r"(integral_wrt_time_of_)?surface_downwelling_shortwave_flux(_in_air)?",
    "land": "land_area_fraction|land_binary_mask",
}
# Words to search a description for, and words that rule the role out.
_NOT_DAILY_MEAN = r"max|min|highest|hoogste|laagste|lowest"
DESCRIPTIONS = {
    "dtr": (r"(diurnal|daily)_(\w+_)?(temp\w*_range|range_(of|in)_(\w+_)?temp)", r"soil|skin|sea_|anomal"),
    "dewpoint": (r"dew_?point|orvalho|rocio|taupunkt", _NOT_DAILY_MEAN),
    "temperature": (
        r"temperatu|(^|_)(temp|trefht|t2m|tas)(_|$)",
        r"dew|orvalho|rocio|soil|solo|boden|grass|sea_|water|skin|(?<!above_)ground|wet|potential|cm(_|$)|panel|range"
        r"|apparent|anomal|radiat|bright|hour_?ly_division|snow|canopy|(?<!near_)surface_temp|std|error|flag"
        r"|spread|number_of|uncertain|quality|\d_?(hpa|mb)|tropopause|logger|internal|battery|enclosure"
        r"|feels|chill|time_of|(^|_)(qc|hour)$",
    ),
    "precip": (
        r"precipita(?!ble)|rainfall",
        r"max|peak|duration|time_of|hourly_division|convective|large|snow|type|prob|flag",
    ),
    "rh": (r"relative_(atmospheric_)?humidity|umidade_rel|humedad_rel", _NOT_DAILY_MEAN),
    "cloud": (r"cloud_(cover|fraction)", r"low|medium|high"),
    "sunshine": (r"sunshine_duration", r"percent"),
    "gust": (r"gust|rajada", r"division|direction|(^|_)(dir|flag|time)(_|$)"),
    "wind": (r"wind_?speed|vento_velocidade", r"max|min|highest|vector|direction|division|ward"),
    "pressure": (r"(surface|station)_pressure|pressao_atmosferica_ao_nivel_da_estacao", _NOT_DAILY_MEAN),
    "rs": (
        r"global_(solar_)?radiation|radiacao_global|globalstrahlung|solar_radiation|incoming_shortwave"
        r"|down\w*_short_?wave|short_?wave\w*_down",
        r"toa|top_|clear|direct|diffuse|upward|upwell|reflect|sunshine|longwave|photosyn",
    ),
}
# Words by which a variable or a column that was not recognised may still be rain or radiation.
RESEMBLANCES = {
    "precip": r"(?<![a-z])rain|precip(?!itable)|prcp|pcp|ppt|pluv|lluvia|chuva|nied|regen|hujan",
    "rs": r"(^|_)[sg]?rad(?!ar|ius)|solar|strahl|irrad|ghi|glob|short_?wave|insol|rayonn",
}
NET_RADIATION = r"(^|_)(net|rss|rsns|ssr|swgnt|rn|netrad)(_|$)"
# Shortwave radiation that is not what reaches the ground under the true sky, by what it is.
OTHER_RADIATION = {
    "net": NET_RADIATION,
    "clear-sky": r"clear_?sky(?!_index)|cloud_?(free|less)|(^|_)(clr\w*|rsdscs|ssrdc|sisc|swgdnclr|rso)(_|$)",
    "top-of-atmosphere": r"top_of_(the_)?atmos|extra_?terrestrial|(^|_)(toa|rsdt|tisr|swtdn)(_|$)",
    "upward": r"upward|upwell|reflected|(^|_)(rsus|sw_up|flux_up)(_|$)",
    "longwave": r"long_?wave|thermal|(^|_)(rlds|strd|lw)(_|$)",
    "direct or diffuse": r"(^|_)(direct|diffuse|dni|dhi|fdir|rsdsdiff)(_|$)",
}
ANOMALY = (
    r"(temp\w*|tmax|tmin)_anomal(y|ies)(?!_(method|interp|correct|adjust))|^(\w+ly_)?anomal(y|ies)_(of|in)_"
)
DAYLIGHT_MEAN = r"daylight_average|daymet"

# These serve at any level, whereas t2m and tas are near the ground by definition.
LEVEL_FREE_NAMES = r"t|ta|air|temp|tmp|(air_)?temperature|r|rh|hur|relative_humidity|ws|wind(_speed)?"
# Which statistic of the day a temperature is: words in its attributes or file name, and marks in a history.
STATISTIC_WORDS = {
    "tmax": r"(^|_)(max|maxim\w*|high|tmax|tasmax|tmmx|tx|daymax|maxt|maxtemp|t2mmax)(_|$|\d)",
    "tmin": r"(^|_)(min|minim\w*|low|tmin|tasmin|tmmn|tn|daymin|mint|mintemp|t2mmin)(_|$|\d)",
}
STATISTIC_HISTORY = {
    "tmax": r"how\W+max|[ -]daymax[ ,]|daily_maximum",
    "tmin": r"how\W+min|[ -]daymin[ ,]|daily_minimum",
    "tmean": r"how\W+mean|[ -]day(mean|avg)[ ,]|daily_mean",
}
AMBIGUOUS_FILE_WORDS = r"t|z|ta|td|sp|ps|ws|fg|hu|sun|alt|air|tmp|land|solar"

# ECMWF's extremes and amounts cover a fixed number of hours up to their stamp, however they are sampled.
HOURS_COVERED = {"mx2t|mn2t|tp|ssrd|var228|var169|fg10": 1, "m[xn]2t3": 3, "m[xn]2t6": 6, "m[xn]2t24": 24}
GRIB_HOURS = "GRIB_hours"  # an attribute: the longest period that any message of the variable covers
GRIB_LEVEL = "GRIB_level"  # an attribute: the one level of all its messages
STEP_EXTREMES = r"m[xn]2t[36]?"
ECMWF_AMOUNTS = r"tp|ssrd|var228|var169"
ECMWF_HOURLY_RATES = r"avg_sdswrf|msdwswrf|avg_tprate|mtpr"
TOTALS_SINCE_START = ("rain_convective", "rain_grid")

# Attributes of a Dataset by which a reader says where it found the dates, or why it could take none.
DATED_BY, UNDATED_BECAUSE = "heliogrid_dated_by", "heliogrid_undated_because"

TIME_NAMES = (
    r"valid_time|time|times|xtime|dates?|date_?time|time_?stamps?|yyyymm(dd)?|day|t|time_counter"
    r"|(initial_|forecast_)?time\d*(_hours)?"
)
STEP_NAMES = r"bands?|layers?|lyr|z|z1|days|months?|doy|day_?of_?year"  # of a dimension of undated steps
MONTHLY_FREQUENCY = r"monc?|1?_?month(ly)?|p1m"
MONTHLY_WORDS = r"monthly[ _](mean|average|total|increment|climatolog|normal)|(mean|average)[ _]monthly"
GRIB_MONTHLY_STEP_TYPES = r"avg(ua|ad|id|fc|d)"
LEAD_TIME_NAMES = r"step|forecast_time\d*|forecast_hour|forecast_period|lead_?time"
LATITUDE_NAMES = r"lat|latitude|lats|xlat(_m)?|nav_lat|g\d+_lat_\d+|(grid)?lat_\d+"
LONGITUDE_NAMES = r"lon|long|longitude|lons|xlong(_m)?|nav_lon|g\d+_lon_\d+|(grid)?lon_\d+"
Y_NAMES = r"y|rlat|grid_latitude|projection_y_coordinate|south_north|northing|j|ny|yc|row"
X_NAMES = r"x|rlon|grid_longitude|projection_x_coordinate|west_east|easting|i|nx|xc|col"
LEVEL_NAMES = (
    r"lev|level|plev\d*|height\w*|pressure_level|isobaric\w*|bottom_top\w*|depth\w*|soil\w*|z|zlev|surface"
    r"|lv_\w+|band|model_level\w*|altitude"
)
STATION_NAMES = r"station|stations|station_(id|name|code|location)|stn|site|site_id|location|name|id"


@lru_cache(maxsize=4096)
def normalise_name(text: str) -> str:
    """Put a name in lower case, without accents, with one underscore for each run of separators."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.lower()).strip("_")


@lru_cache(maxsize=4096)
def _matches(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, normalise_name(name)) is not None


def matches(pattern: str, name: object) -> bool:
    """Tell whether the whole of a name fits a pattern, once it is normalised."""
    return _matches(pattern, str(name))
