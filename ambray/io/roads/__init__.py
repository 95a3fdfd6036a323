"""OpenStreetMap extracts, and the road times that an instance keeps from one."""
