{{ stamp_after([
    'comparison_summary', 'decision_points_by_distance', 'detour_by_distance', 'detour_overall',
    'first_segments', 'length_distribution', 'length_summary', 'od_trips', 'pair_routes',
    'speed_distribution', 'street_flows', 'walk_outcomes', 'walker_performance',
]) }}
