"""The pages of the manual that are written from the code. `make docs` renews them."""

from docs.generate.combinations import combinations
from docs.generate.gallery import gallery
from docs.generate.reference import reference, schema

PAGES = {
    "scenario.md": reference,
    "scenario.schema.json": schema,
    "combinations.md": combinations,
    "gallery.md": gallery,
}
