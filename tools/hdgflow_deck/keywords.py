"""Which keywords are honoured, and which cannot change the flow. All others are refused."""
from __future__ import annotations

from collections.abc import Collection

from .deck import Deck, Keyword
from .places import SECTIONS
from .sizes import SIZE_EDITS, SIZES, assemble_sizes

GEOMETRY = "SPECGRID COORD ZCORN DX DY DZ DXV DYV DZV TOPS DEPTHZ GRIDUNIT".split()
MULTIPLIERS = "MULTX MULTY MULTZ MULTX- MULTY- MULTZ-".split()
ARRAYS = MULTIPLIERS + """ACTNUM PERMX PERMY PERMZ PORO NTG MULTPV PORV SATNUM PVTNUM EQLNUM FIPNUM
    FLUXNUM MULTNUM OPERNUM PRESSURE SWAT""".split()
# The keywords that edit arrays, with the item that names the array.
EDITS = {"EQUALS": 1, "ADD": 1, "MULTIPLY": 1, "MINVALUE": 1, "MAXVALUE": 1, "COPY": 2,
         "EQUALREG": 1, "ADDREG": 1, "MULTIREG": 1, "COPYREG": 2, "OPERATE": 1, "OPERATER": 1}
MODEL = GEOMETRY + ARRAYS + list(EDITS) + """DIMENS OIL WATER METRIC FIELD LAB START NOGRAV BOX
    ENDBOX GRIDOPTS MAPAXES MAPUNITS MINPV MINPORV PINCH FAULTS MULTFLT DENSITY GRAVITY PVTW PVCDO
    PVDO ROCK SWOF SWFN SOF2 EQUIL NONNC""".split()
SCHEDULE = """WELSPECS COMPDAT WPIMULT WCONPROD WCONHIST WHISTCTL WCONINJE WCONINJH WELOPEN WELTARG
    WEFAC GEFAC GRUPTREE COMPLUMP WLIST DATES TSTEP""".split()
# Sizes of tables, reports, the settings of other programs' solvers, and data that only a refused
# keyword or item would use.
HARMLESS = set(SECTIONS) | set("""
    ACTDIMS AQUDIMS EQLDIMS FAULTDIM NUMRES PIMTDIMS REGDIMS SMRYDIMS TABDIMS UDADIMS UDQDIMS
    UDQPARAM VFPIDIMS VFPPDIMS WELLDIMS WSEGDIMS MEMORY BIGMODEL
    TITLE ECHO NOECHO END ENDINC INCLUDE PATHS ENDSKIP SKIP300 COLUMNS MESSAGES MSGFILE WARN NOWARN
    DEBUG EXTRAPMS INIT GRIDFILE NOGGF UNIFIN UNIFOUT UNIFSAVE MULTIN MULTOUT FMTIN FMTOUT SAVE
    MONITOR NOMONITO INSPEC NOINSPEC RSSPEC NORSSPEC RUNSUM SEPARATE EXCEL SUMTHIN FILLEPS DATUM
    OUTSOL WRFT WRFTPLT WPAVE FILEUNIT GDORIENT NOSIM
    NSTACK NUPCOL TUNING TUNINGDP TUNINGL NEXTSTEP NEXT ZIPPY2 CPR IMPLICIT IMPES FULLIMP OPTIONS
    PARALLEL WSEGITER NEWTRAN OLDTRAN BLACKOIL CART
    COMPORD VFPPROD VFPINJ COORDSYS PETOPTS RTEMP RTEMPA RTEMPVD TEMPVD STCOND RSVD PBVD DRSDT
    EQLOPTS WTEST WGRUPCON GUIDERAT WWPAVE WPAVEDEP DATUMR MESSSRVC NOWARNEP CVCRIT TSCRIT
    TRACERS TRACER WTRACER""".split())
# Decks of two phases often keep these from one of three.
OF_GAS = "PVDG PVTG SGOF SLGOF SGFN RVVD PDVD DRVDT VAPPARS".split()


def is_harmless(name: str) -> bool:
    return name in HARMLESS or name.startswith(("RPT", "FIP", "TVDP", "TBLK"))


def screen_edits(deck: Deck, keyword: Keyword, ignored: Collection[str]) -> None:
    """Leaves in an edit only the records that change arrays of ours."""
    kept = []
    has_boxes = not keyword.name.endswith(("REG", "OPERATER"))
    sizes = SIZES if keyword.name in SIZE_EDITS and keyword.section == "GRID" else ()
    for record in (keyword.boxed_records(2 if keyword.name == "OPERATE" else 3) if has_boxes
                   else keyword.records):
        array = record.word(EDITS[keyword.name])
        if array in ignored:
            deck.note(f"{array} is ignored")
        elif array in ARRAYS:
            kept.append(record)
        elif not is_harmless(array) and array not in sizes:
            deck.refuse(keyword, f"changed by {keyword.name}", array)
    if len(kept) < len(keyword.records):
        keyword.records = kept
        keyword.parsed = deck.parse_text(
            "\n".join([keyword.name, *map(str, kept), "/\n"]))[keyword.name]


def screen(deck: Deck, ignored: Collection[str]) -> None:
    """Takes out of the deck what is ignored or refused."""
    for keyword in deck.all(*ignored):
        deck.note(f"{keyword.name} is ignored")
    deck.keywords = [keyword for keyword in deck.keywords if keyword.name not in ignored]
    assemble_sizes(deck)
    kept, unused = [], [] if deck.last("GAS") else OF_GAS
    for keyword in deck.keywords:
        name, scheduled = keyword.name, keyword.section == "SCHEDULE"
        if keyword.section == "SUMMARY" or is_harmless(name) or name in unused:
            kept += [keyword] if keyword.parsed is not None else []
        elif keyword.parsed is None:
            deck.refuse(keyword, "OPM does not know it")
        elif name in (SCHEDULE if scheduled else MODEL):
            kept.append(keyword)
            if name in EDITS:
                screen_edits(deck, keyword, ignored)
        else:
            deck.refuse(keyword, f"in the {keyword.section} section" * (name in MODEL + SCHEDULE))
    deck.keywords = kept
