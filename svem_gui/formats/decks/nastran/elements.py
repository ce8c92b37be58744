"""Which cards are elements, and where they keep their nodes."""

from dataclasses import dataclass

# Nastran gives the middles of a solid's upright edges before those of its top.
_MID_EDGES = {
    "wedge": "01 12 20 03 14 25 34 45 53",
    "hexahedron": "01 12 23 30 04 15 26 37 45 56 67 74",
}


@dataclass(frozen=True)
class Element:
    """The numbers are data fields, counted from the element's own number as 0."""

    shape: str
    nodes: tuple[int, ...]
    thicknesses: int | None = None  # the first of those at the corners
    relative: int = 9  # the flag that makes them factors of the property's
    offset: int | None = None

    @property
    def mid_edges(self) -> str:
        return _MID_EDGES.get(self.shape, "")


def _plain(shape: str, count: int, names: str, **more: int) -> dict[str, Element]:
    return dict.fromkeys(names.split(), Element(shape, tuple(range(2, 2 + count)), **more))


ELEMENTS = {
    **_plain("triangle", 3, "CTRIA3 CTRIAR", thicknesses=10, offset=6),
    **_plain("triangle", 6, "CTRIA6", thicknesses=10, relative=13, offset=9),
    **_plain("quad", 4, "CQUAD4 CQUADR", thicknesses=10, offset=7),
    **_plain("quad", 8, "CQUAD8", thicknesses=10, relative=16, offset=15),
    **_plain("triangle", 3, "CTRIA1 CTRIA2 CTRMEM CTRPLT CTRBSC CPLSTN3 CPLSTS3 CTRAX3"),
    **_plain("triangle", 6, "CTRIAX CPLSTN6 CPLSTS6 CTRAX6"),
    **_plain("quad", 4, "CSHEAR CTWIST CQUAD1 CQUAD2 CQDMEM CQDMEM1 CQDMEM2 CQDPLT"),
    **_plain("quad", 4, "CPLSTN4 CPLSTS4 CQUADX4"),
    **_plain("quad", 8, "CQUAD CQUADX CPLSTN8 CPLSTS8 CQUADX8 CQPSTN"),
    "CTRIAX6": Element("triangle", (2, 4, 6, 3, 5, 7)),
    **_plain("tetra", 10, "CTETRA"),
    **_plain("pyramid", 13, "CPYRAM CPYRA"),
    **_plain("wedge", 15, "CPENTA CPENTCZ"),
    **_plain("wedge", 6, "CWEDGE"),
    **_plain("hexahedron", 20, "CHEXA CHEXCZ"),
    **_plain("hexahedron", 8, "CHEXA1 CHEXA2 CIHEX1"),
}
AXISYMMETRIC = ("CTRAX3", "CTRAX6", "CTRIAX", "CTRIAX6", "CQUADX", "CQUADX4", "CQUADX8")

# Beams, springs, masses, connectors, and what only puts loads on the faces of other elements.
WITHOUT_SURFACE = (
    r"C(BAR|BEAM3?|BEND|ROD|TUBE|ONROD|ELAS\d|DAMP\d\w?|MASS\d|ONM\d|BUSH(\dD)?|GAPG?|VISC|WELD|FAST"
    r"|SEAM|BEAR|HBDY\w?|AERO\d|AABSF|FLUID\d)|R(BE\d\w*|BAR1?|ROD|TRPLT1?|SPLINE|SSCON|JOINT)"
    r"|PLOTEL\d?|GENEL"
)
# Any other card that begins with C is taken for an element that we do not know.
NOT_ELEMENTS = (
    r"C(ORD\w+|ONV\w*|SET\d?|LOAD|SUPER|SUPEXT|SSCHD|REEP\w*|Y(AX|JOIN|SUP|SYM)\w*|AMPBLL|BARAO"
    r"|MSMETH|ONTACT|ONTRLT|END|OUPLE\w*|OHESI\w*|NGRNT|RIGD\w*|MARKB\d|MARKN\d|ONCTL|YC\w+)"
)
