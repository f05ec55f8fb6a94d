"""Results for people: findings as text, the page with its figures, differences and exports."""
