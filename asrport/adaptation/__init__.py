"""MLLR, constrained MLLR, MAP, online updates and splitting."""
