"""One colour for each class, in every diagram, plot and page."""

# Okabe and Ito's palette, which colour-blind readers can tell apart: for marks on white.
STRONG = {
    "DR": "#D55E00",
    "DI": "#E69F00",
    "EA": "#009E73",
    "SA": "#F0E442",
    "EI": "#56B4E9",
    "AI": "#CC79A7",
}
# The same, lightened to carry black text.
COLOURS = {
    "DR": "#EAAE80",
    "DI": "#F3CF80",
    "EA": "#80CFB9",
    "SA": "#F7F1A0",
    "EI": "#AAD9F4",
    "AI": "#E5BCD3",
}
# For what is not a class, such as the lines of several experiments. Darker than any class.
SERIES = ("#1A1A1A", "#004488", "#994455", "#997700", "#117733", "#772288")
INK, GREY, BAND = "#1A1A1A", "#6B6B6B", "#F4F4F4"
