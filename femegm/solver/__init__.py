"""Physical terms, their weak forms, and the methods that solve them."""
