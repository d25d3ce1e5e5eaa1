"""A hub's bill by calendar month. `months` makes episodes, `billing` plays them, and `report` shows them."""
