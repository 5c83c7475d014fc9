"""What a scanner sends, a code, and whether the one is the other. For the terminal and the page."""

EAN = "4006381333931"

CASES = [
    ("B1-003", "B1-003", True),
    ("B1-00", "B1-003", False),
    ("B1-0033", "B1-003", False),
    ("b1-003", "B1-003", True),  # Caps Lock
    ("ab-C", "AB-C", False),
    ("Żuk 7", "Żuk 7", True),
    (" B1-003 ", "B1-003", True),
    ("\x02B1-003\x03", "B1-003", True),
    ("]C0B1-003", "B1-003", True),
    ("]C0B1", "]C0B1", True),
    ("]C0", "B1-003", False),
    (f"]E0{EAN}", EAN, True),
    ("036000291452", "0036000291452", True),  # UPC-A and its EAN-13
    ("036000291453", "0036000291453", False),  # No GTINs: the check digit is wrong.
    ("00123", "123", False),
    (f"]C1010{EAN}", EAN, True),
    (f"]d2010{EAN}1727013110LOT7\x1d21S9", EAN, True),
    (f"]C110LOT7\x1d010{EAN}", EAN, True),
    (f"17270131010{EAN}", EAN, True),
    (f"(01)0{EAN}(10)LOT7", EAN, True),
    (f"]Q1https://example.com/01/0{EAN}/10/LOT7", EAN, True),
    (f"]C1010003600029145210010{EAN}", EAN, False),  # It is only part of the lot number.
    (f"]C1020{EAN}3712", EAN, False),  # A case that holds the product is not the product.
    ("]C100340123450000000017", "340123450000000017", True),  # A tote's SSCC
    ("https://example.com/00/340123450000000017", "340123450000000017", True),
    (f"HTTPS://ID.GS1.ORG/01/0{EAN}", EAN, True),
    (f"https://example.com/p/01/{EAN}?17=270131#top", EAN, True),
    (f"]C100340123450000000017010{EAN}", EAN, True),
    (f"]C100340123450000000017010{EAN}", "340123450000000017", True),
    (f"]C14104012345000009010{EAN}", EAN, True),
    (f"(410)4012345000009(01)0{EAN}", EAN, True),
    (f"]C1410{EAN}", EAN, False),  # It is where the goods go.
    ("36000291452", "036000291452", True),  # A spreadsheet has dropped the zero.
    ("036000291452", "36000291452", True),
    ("04252614", "042100005264", True),  # UPC-E and its UPC-A, in each of its four forms
    ("042100005264", "04252614", True),
    ("]E004252614", "0042100005264", True),
    ("01234531", "012300000451", True),
    ("01234543", "012340000053", True),
    ("01234565", "012345000065", True),
    ("012345000065", "1234565", True),
    ("01234565", "012345000072", False),
]
