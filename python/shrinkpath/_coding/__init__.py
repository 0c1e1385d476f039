"""How columns become features: levels, dummies and filled gaps."""
