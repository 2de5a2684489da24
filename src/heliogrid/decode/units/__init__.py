"""From a stated or absent unit to a role's internal unit."""
