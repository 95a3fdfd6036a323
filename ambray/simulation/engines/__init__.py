"""The engines that play calls against a plan. All write the same trace."""
