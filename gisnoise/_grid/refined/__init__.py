"""The refined field: a triangle mesh that follows the walls, with extra levels where isolines need them."""
