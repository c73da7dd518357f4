"""S-functions, the structures built from them, and Ritz's method: a second opinion that uses no grid."""
