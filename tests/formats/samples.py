"""One small model in several formats: a unit cube with a shell on its top and a flap beside it."""

import struct

import numpy as np

POINTS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
POINTS += [(3, 0, 1), (3, 1, 1)]
CUBE, LID, FLAP = (1, 2, 3, 4, 5, 6, 7, 8), (5, 6, 7, 8), (6, 9, 10, 7)


def nodes(template):
    return "".join(template % (number, *point) for number, point in enumerate(POINTS, 1))


def row(template, *numbers):
    return "".join(template % number for number in numbers) + "\n"


ABAQUS = f"""*Heading
** a comment
*Parameter
wall = 2 * 0.25
*Part, name=Block
*Node
{nodes("%d, %g, %g, %g" + chr(10))}*Element, type=C3D8R
1{row(", %d", *CUBE)}*Element, type=S4R, elset=lid
2{row(", %d", *LID)}*Element, type=S4R, elset=flap
3{row(", %d", *FLAP)}*Element, type=B31
4, 1, 9
*Nset, nset=tip, generate
9, 10
*Ngen, nset=line
1, 4, 3
*Shell Section, elset=flap, material=Steel
<wall>, 5
*End Part
*Assembly, name=All
*Instance, name=Block-1, part=Block
0., 0., 0.
0., 0., 0., 0., 0., 1., 360.
*End Instance
*Elset, elset=solid, instance=Block-1
1
*Surface, name=floor
solid, S1
*End Assembly
*Material, name=Steel
*Conductivity
45.
"""

NASTRAN = f"""SOL 153
CEND
BEGIN BULK
CORD2R,7,,0.,0.,0.,0.,0.,1.,+C
+C,1.,0.,0.
{nodes("GRID    %8d       7%8.1f%8.1f%8.1f" + chr(10))}CHEXA,1,1,1,2,3,4,5,6
,7,8
$HMNAME PROP 2"lid"
CQUAD4  {row("%8d", 2, 2, *LID)}$ Femap Property 3 : flap
CQUAD4* {row("%16d", 3, 3, *FLAP[:2])}*       {row("%16d", *FLAP[2:])}PSHELL,3,9,5.-1
MAT4,9,45.
CBAR,4,4,1,9
=,*1,=,*1,==
ENDDATA
"""

DYNA = f"""*KEYWORD
*NODE
$ a comment
{nodes("%8d%16.5f%16.5f%16.5f" + chr(10))}*ELEMENT_SOLID
{row("%8d", 1, 1)}{row("%8d", *CUBE)}*ELEMENT_SHELL
{row("%8d", 2, 2, *LID)}3,3,6,9,10,7
*PART
lid
{row("%10d", 2, 1, 1)}flap
{row("%10d", 3, 5, 1)}*SECTION_SHELL_TITLE
wall
5,2
0.5,0.5,0.5,0.5
*SET_NODE_LIST_GENERATE_TITLE
tip
1
9,10
*END
"""

ANSYS = f"""/PREP7
ET,1,185
ET,2,SHELL181
SECTYPE,4,SHELL
SECBLOCK,1
  0.5, 1, 0.0, 3
NBLOCK,6,SOLID,10,10
(3i8,6e16.9)
{nodes("%8d       0       0%16.9E%16.9E%16.9E" + chr(10))}N,R5.3,LOC,-1,
EBLOCK,19,SOLID,3,3
(19i8)
{row("%8d", 1, 1, 1, 1, 0, 0, 0, 0, 8, 0, 1, *CUBE)}\
{row("%8d", 2, 2, 1, 1, 0, 0, 0, 0, 4, 0, 2, *LID)}\
{row("%8d", 3, 2, 1, 4, 0, 0, 0, 0, 4, 0, 3, *FLAP)}      -1
CMBLOCK,lid,ELEM,1
(8i10)
         2
CMBLOCK,flap,ELEM,1
(8i10)
         3
CMBLOCK,tip,NODE,2
(8i10)
         9       -10
"""

UNIVERSAL = f"""    -1
   164
         5mm (milli-newton)            2
  1.00000000000000000D+03  1.00000000000000000D+03  1.00000000000000000D+00
  2.73149999999999980D+02
    -1
    -1
  2411
{nodes("%10d         1         1        11" + chr(10) + "%25.16E%25.16E%25.16E" + chr(10))}    -1
    -1
  2412
{row("%10d", 4, 11, 2, 1, 7, 2)}{row("%10d", 0, 0, 0)}{row("%10d", 1, 9)}\
{row("%10d", 1, 115, 2, 1, 7, 8)}{row("%10d", *CUBE)}\
{row("%10d", 2, 94, 2, 1, 7, 4)}{row("%10d", *LID)}\
{row("%10d", 3, 44, 2, 1, 7, 4)}{row("%10d", *FLAP)}    -1
    -1
  2467
{row("%10d", 1, *[0] * 6, 1)}lid
{row("%10d", 8, 2, 0, 0)}{row("%10d", 2, *[0] * 6, 1)}flap
{row("%10d", 8, 3, 0, 0)}{row("%10d", 3, *[0] * 6, 2)}tip
{row("%10d", 7, 9, 0, 0, 7, 10, 0, 0)}    -1
"""

MEDIT = f"""MeshVersionFormatted 2
Dimension
3
Vertices 10
{"".join(row("%g ", *point, 0) for point in POINTS)}Hexahedra
1
{row("%d ", *CUBE, 0)}# the shells
Quadrilaterals
2
{row("%d ", *LID, 2)}{row("%d ", *FLAP, 3)}End
"""

_NAMES = '$PhysicalNames\n2\n2 2 "lid"\n2 3 "flap"\n$EndPhysicalNames\n'
GMSH_2 = f"""$MeshFormat
2.2 0 8
$EndMeshFormat
{_NAMES}$Nodes
10
{nodes("%d %g %g %g" + chr(10))}$EndNodes
$Elements
4
{row("%d ", 1, 5, 2, 1, 1, *CUBE)}{row("%d ", 4, 5, 2, 7, 1, *CUBE)}\
{row("%d ", 2, 3, 2, 2, 1, *LID)}{row("%d ", 3, 3, 2, 3, 2, *FLAP)}$EndElements
$ElementData
1
"thickness"
1
0.0
3
0
1
1
3 0.5
$EndElementData
"""


def _gmsh_4(is_binary):
    def numbers(layout, *values):
        return struct.pack(f"<{layout}", *values) if is_binary else row("%s ", *values).encode()

    def section(name, *pieces):
        return b"$%s\n%s\n$End%s\n" % (name, b"".join(pieces), name)

    box = (0.0,) * 6
    return b"".join(
        [
            section(b"MeshFormat", b"4.1 1 8\n\1\0\0\0" if is_binary else b"4.1 0 8"),
            _NAMES.encode(),
            section(
                b"Entities",
                numbers("4q", 0, 0, 2, 1),
                numbers("i6dqiq", 1, *box, 1, 2, 0),
                numbers("i6dqiq", 2, *box, 1, 3, 0),
                numbers("i6dqq", 1, *box, 0, 0),
            ),
            section(
                b"Nodes",
                numbers("4q3iq", 1, 10, 1, 10, 3, 1, 0, 10),
                numbers("10q30d", *range(1, 11), *np.ravel(POINTS)),
            ),
            section(
                b"Elements",
                numbers("4q", 3, 3, 1, 3),
                numbers("3i10q", 3, 1, 5, 1, 1, *CUBE),
                numbers("3i6q", 2, 1, 3, 1, 2, *LID),
                numbers("3i6q", 2, 2, 3, 1, 3, *FLAP),
            ),
        ]
    )


def _binary_gmsh_2():
    points = b"".join(struct.pack("<i3d", n, *point) for n, point in enumerate(POINTS, 1))
    cells = [5, 1, 0, 1, *CUBE, 3, 2, 2, 2, 2, 1, *LID, 3, 3, 2, *FLAP]
    return (
        b"$MeshFormat\n2.2 1 8\n\1\0\0\0\n$EndMeshFormat\n%s$Nodes\n10\n%s\n$EndNodes\n"
        b"$Elements\n3\n%s\n$EndElements\n"
    ) % (_NAMES.encode(), points, np.array(cells, "<i4").tobytes())


def _binary_medit():
    data = struct.pack("<2i", 1, 2)
    for code, body in [
        (3, struct.pack("<i", 3)),
        (4, struct.pack("<i", 10) + b"".join(struct.pack("<3di", *p, 0) for p in POINTS)),
        (10, struct.pack("<10i", 1, *CUBE, 0)),
        (7, struct.pack("<11i", 2, *LID, 2, *FLAP, 3)),
    ]:
        data += struct.pack("<2i", code, len(data) + 8 + len(body)) + body
    return data + struct.pack("<2i", 54, 0)


SAMPLES = {
    "abaqus.inp": ABAQUS.encode(),
    "nastran.bdf": NASTRAN.encode(),
    "dyna.k": DYNA.encode(),
    "ansys.cdb": ANSYS.encode(),
    "ideas.unv": UNIVERSAL.encode(),
    "text.mesh": MEDIT.encode(),
    "binary.meshb": _binary_medit(),
    "text2.msh": GMSH_2.encode(),
    "binary2.msh": _binary_gmsh_2(),
    "text4.msh": _gmsh_4(False),
    "binary4.msh": _gmsh_4(True),
}
