"""Who walked: walkers, trips and means of travel, and checks that an id is one person."""
