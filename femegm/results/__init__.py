"""Solutions, their budgets and their fields."""
