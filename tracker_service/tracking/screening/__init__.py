"""What stands between a scan and the filter: blanking, grouping, and what is learnt."""
